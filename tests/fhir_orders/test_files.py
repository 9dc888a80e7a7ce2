import gzip
import json

import pytest

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from orderset_fhir.files import FileSource, read_files, segments
from tests.fhir_orders.resources import (
    bundle,
    coded,
    codes,
    content,
    drug,
    encounter,
    ndjson,
    read,
    read_resources,
    ref,
    service,
)

RESOURCES = [encounter(), service("a", code=coded("a", display="Röntgen µ")), drug("b", coded("b"))]
LINES = ndjson(RESOURCES)
PRETTY = json.dumps(bundle(*RESOURCES), indent=2, ensure_ascii=False)
NULLS = [each | {"meta": None, "basedOn": None, "partOf": None} for each in RESOURCES]
NULLS[1]["subject"] = ref("Patient/ann") | {"display": None}

LAYOUTS = {
    "lines": LINES,
    "blank lines and no last line end": "\n" + LINES.replace("\n", "\n \n").rstrip(),
    "files joined with their marks": LINES.replace("\n", "\n\ufeff"),
    "bundle": json.dumps(bundle(*RESOURCES)),
    "pretty bundle": PRETTY,
    "bundles of bundles, one a line": ndjson(bundle(bundle(each)) for each in RESOURCES),
    "array": json.dumps(RESOURCES),
    "pretty array": json.dumps(RESOURCES, indent="\t"),
    "pretty resources in a row": "\n".join(json.dumps(each, indent=1) for each in RESOURCES),
    "nulls": ndjson(NULLS),
}


@pytest.mark.parametrize("name", ["x.ndjson", "x.JSON", "x.jsonl.GZ"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_in_every_encoding_gives_the_same_extract(tmp_path, layout, name):
    expected = content(read_resources(tmp_path, *RESOURCES))
    for encoding, line_end in [
        ("utf-8", "\n"),
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
    ]:
        data = LAYOUTS[layout].replace("\n", line_end).encode(encoding)
        (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith("GZ") else data)
        assert FileSource().accepts(str(tmp_path / name))
        assert content(read(tmp_path / name)) == expected


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")


def test_a_folder_is_read_at_any_depth_without_what_is_hidden_not_fhir_or_our_own_output(tmp_path):
    stray = ndjson([service("stray")])
    source = tmp_path / "source"
    write(
        source,
        {
            "Encounter.ndjson": ndjson(
                [encounter(), {"resourceType": "Observation", "code": 5, "subject": []}]
            ),
            "2024/march/a.json": json.dumps(service("a")),
            "empty.ndjson": "",
            "SOURCE.txt": stray,
            "manifest.json": '{"output": [{"type": "Encounter"}]}',
            "log.ndjson": '{"eventId": "kickoff"}\n{"eventId": "done"}\n',
            "pom.xml": "<project/>",
            ".cache/b.ndjson": stray,
            "._a.json": "\0\5",
            "out/result.json": json.dumps({"format": 1, "document": service("stray")}, indent=1),
            "out/drafts/c.json": stray,
            "out/pull/d.ndjson": stray,
        },
    )
    (source / "2024" / "loop").symlink_to(source)
    assert codes(FileSource().read(str(source), Settings(), source / "out" / "pull")) == ["a"]


def test_fhir_files_are_accepted_and_folders_unless_they_hold_only_tables(tmp_path):
    write(tmp_path, {"orders.csv": "", "b.xml": ""})
    accepts = FileSource().accepts
    assert not accepts(str(tmp_path))
    assert accepts(str(tmp_path / "b.xml"))
    assert not any(map(accepts, [str(tmp_path / "orders.csv"), "gone.json", "https://ehr.example/a.json"]))
    with pytest.raises(InputError, match="holds no FHIR files"):
        read(tmp_path)
    write(tmp_path, {"deep/a.ndjson": LINES})
    assert accepts(str(tmp_path))


BAD_LINES = {
    "cut short": json.dumps(service("secret"))[:60].encode(),
    "not valid JSON": b"Error: secret",
    "no resourceType": b'{"id": "secret"}',
    "expected object, got int": b"17",
    "subject is not as FHIR defines it": json.dumps(service("x", subject="Patient/secret")).encode(),
    r"code\.coding\[0\]\.code is not": json.dumps(service("x", code=coded(5))).encode(),
    "authoredOn is not a FHIR time": json.dumps(service("x", authoredOn="2024-secret")).encode(),
    "period.start is not a FHIR time": json.dumps(encounter("x", period={"start": "3/5/24 secret"})).encode(),
    "not UTF-8": json.dumps(service("x", code={"text": "secrét"}), ensure_ascii=False).encode("cp1252"),
    "nested over 100 deep": b'{"resourceType": "Basic", "a": ' + b"[" * 100_000 + b"]" * 100_000 + b"}",
    "nested over 10 deep": b"[" * 12 + b"]" * 12,
}


@pytest.mark.parametrize("cause", BAD_LINES)
def test_a_bad_line_is_told_by_file_line_and_cause_or_is_skipped_and_counted(tmp_path, cause):
    lines = (
        ndjson([encounter(), *(service(f"o{n}", code=coded("a")) for n in range(2000))]).encode().splitlines()
    )
    path = tmp_path / "orders.ndjson"
    path.write_bytes(b"\n".join([*lines[:1499], BAD_LINES[cause], *lines[1499:]]))
    with pytest.raises(
        InputError, match=rf"orders\.ndjson, line 1500: .*{cause}.*--skip-bad-lines"
    ) as failure:
        read(path)
    assert "secr" not in str(failure.value).replace(str(tmp_path), "")
    extract = read(path, skip_bad_lines=True)
    assert (len(extract.orders), extract.orders_read, extract.skipped_lines) == (2000, 2000, 1)


def test_a_bad_first_line_does_not_hide_a_file_in_a_folder(tmp_path):
    write(tmp_path, {"a.json": "oops\n" + LINES, "b.ndjson": '{"id": 1}\n' + LINES})
    extract = read(tmp_path, skip_bad_lines=True)
    assert (codes(extract), extract.skipped_lines) == (["a", "b"], 2)


def test_a_bad_entry_of_a_bundle_is_told_by_its_line_and_skipped_alone(tmp_path):
    text = json.dumps(bundle(*RESOURCES, service("bad", authoredOn="soon")), indent=1)
    write(tmp_path, {"b.json": text})
    line = text[: text.index('"id": "bad"')].count("\n") - 1
    with pytest.raises(InputError, match=rf"b\.json, line {line}: authoredOn"):
        read(tmp_path)
    extract = read(tmp_path, skip_bad_lines=True)
    assert (codes(extract), extract.skipped_lines) == (["a", "b"], 1)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (PRETTY.replace('"type": "collection",', '"type": "collection"'), "line 4: this is not valid JSON"),
        ("\n".join(PRETTY.split("\n")[:20]), "line 20: the JSON is cut short"),
        ('\n<Bundle xmlns="http://hl7.org/fhir"/>', "line 1: this is XML"),
    ],
)
def test_a_broken_document_is_told_by_its_line(tmp_path, text, place):
    write(tmp_path, {"b.json": text})
    with pytest.raises(InputError, match=rf"b\.json, {place}"):
        read(tmp_path)


def test_fhir_xml_in_a_folder_is_refused_rather_than_left_out(tmp_path):
    write(
        tmp_path, {"a.ndjson": LINES, "b.xml": '<?xml version="1.0"?><Bundle xmlns="http://hl7.org/fhir"/>'}
    )
    with pytest.raises(InputError, match=r"b\.xml.*XML.*_format=json"):
        read(tmp_path, skip_bad_lines=True)


def test_a_truncated_gzip_is_never_skipped_and_is_called_by_its_label(tmp_path):
    path = tmp_path / "a.ndjson.gz"
    path.write_bytes(gzip.compress(LINES.encode())[:-12])
    with pytest.raises(InputError, match=r"^the export, line \d+: the gzip file is cut short"):
        read_files([path], Settings(skip_bad_lines=True), lambda _: "the export")


def test_lines_and_documents_over_their_limits_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(segments, "MAX_LINE", 1 << 20)
    monkeypatch.setattr(segments, "MAX_DOCUMENT", 1 << 20)
    huge = service("huge", note=[{"text": "x" * (3 << 20)}])
    write(
        tmp_path, {"a.ndjson": ndjson([*RESOURCES, huge, service("c")]) + "oops", "b.json": json.dumps(huge)}
    )
    with pytest.raises(InputError, match="line 4: the line is over 1 MiB"):
        read(tmp_path / "a.ndjson")
    extract = read(tmp_path / "a.ndjson", skip_bad_lines=True)
    assert (codes(extract), extract.skipped_lines) == (["a", "b", "c"], 2)
    with pytest.raises(InputError, match=r"b\.json is one JSON document of over 1 MiB"):
        read(tmp_path / "b.json")


CYCLES = {
    "partOf": [
        encounter("secret1", partOf=ref("Encounter/secret2")),
        encounter("secret2", partOf=ref("Encounter/secret1")),
        service("x", encounter=ref("Encounter/secret1")),
        service("y", encounter=ref("Encounter/secret2")),
    ],
    "basedOn": [
        service("secret1", basedOn=[ref("ServiceRequest/secret2")]),
        service("secret2", basedOn=[ref("ServiceRequest/secret1")]),
    ],
}


@pytest.mark.parametrize("element", CYCLES)
def test_a_cycle_is_told_by_its_line_or_its_orders_are_counted_as_dropped(tmp_path, element):
    with pytest.raises(InputError, match=rf"data\.ndjson, line [45]: .*cycle in {element}") as failure:
        read_resources(tmp_path, *RESOURCES, *CYCLES[element])
    assert "secret" not in str(failure.value)
    extract = read_resources(tmp_path, *RESOURCES, *CYCLES[element], skip_bad_lines=True)
    assert (codes(extract), extract.dropped) == (["a", "b"], {"cycle": 2})


def test_a_chain_of_parts_longer_than_the_stack_is_followed(tmp_path):
    chain = [encounter(f"e{n}", partOf=ref(f"Encounter/e{n + 1}")) for n in range(3000)]
    extract = read_resources(
        tmp_path, *chain, encounter("e3000"), service("a", encounter=ref("Encounter/e0"))
    )
    assert ([stay.id for stay in extract.stays], codes(extract)) == (["e3000"], ["a"])
