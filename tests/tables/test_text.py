import gzip

import pytest

from fhir_orderset.errors import InputError
from fhir_orderset.runtime.text import looks_western, open_utf8, read_text

TEXT = "code,display\n1,Céfotaxime 50 µg\n"
UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "input").write_bytes(content)
        return tmp_path / "input"

    return save


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", UNICODE)
def test_every_unicode_form_is_recognised_whatever_the_code_page(saved, encoding, mark, pack):
    path = saved(pack((mark + TEXT).encode(encoding)))
    assert read_text(path) == read_text(path, "cp1251") == TEXT
    assert not looks_western(path)


@pytest.mark.parametrize("encoding", [*UNICODE, "shift_jis"])
def test_characters_survive_the_edges_of_chunks(saved, encoding):
    text = "ascii first\n" * 30_000 + "喘息a\n" * 100_000
    with open_utf8(saved(text.encode(encoding)), "shift_jis") as stream:
        assert b"".join(stream) == text.encode()


def test_undecodable_text_is_refused_with_its_line(saved):
    path = saved(b"fine\n" * 100_000 + TEXT.encode("cp1252"))
    with pytest.raises(InputError, match=r"line 100002: the text is not valid utf-8.*--encoding"):
        read_text(path)
    assert read_text(path, "cp1252").endswith(TEXT)


def test_a_file_that_ends_inside_a_character_is_refused(saved):
    with pytest.raises(InputError, match="line 2"):
        read_text(saved("one\né".encode()[:-1]))


def test_bad_bytes_can_be_left_to_a_reader_that_skips_lines(saved):
    with open_utf8(saved(b"a\n\xff\nb\n"), keep_bad_bytes=True) as stream:
        assert list(stream) == [b"a\n", b"\xff\n", b"b\n"]


@pytest.mark.parametrize(
    ("text", "encoding", "western"),
    [(TEXT, "cp1252", True), ("Сальбутамол", "cp1251", False), ("płyn", "cp1250", False)],
)
def test_only_western_text_is_taken_for_cp1252(saved, text, encoding, western):
    assert looks_western(saved(text.encode(encoding))) == western


def test_a_truncated_gzip_names_the_line_where_it_ends(saved):
    whole = gzip.compress(b"line\n" * 1000, compresslevel=0)
    with pytest.raises(InputError, match=r"line 901: the gzip file is cut short"):
        read_text(saved(whole[: whole.index(b"line") + 5 * 900]))


def test_a_damaged_gzip_is_refused(saved):
    whole = gzip.compress(b"line\n" * 1000, compresslevel=0)
    with pytest.raises(InputError, match="damaged"):
        read_text(saved(whole.replace(b"line", b"lime", 1)))


@pytest.mark.parametrize("encoding", ["klingon", "hex"])
def test_an_unknown_code_page_is_refused(saved, encoding):
    with pytest.raises(InputError, match="--encoding"):
        read_text(saved(b"a"), encoding)


def test_a_missing_file_and_a_folder_are_input_errors(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "missing")
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path)
