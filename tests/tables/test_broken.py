import gzip
import re
import zipfile

import pytest

from fhir_orderset.errors import InputError
from orderset_tables import workbook
from tests.tables.samples import EXPECTED, as_text, as_workbook, orders_of, read, rows, save

HEADER, *LINES = as_text(rows()).encode().splitlines(keepends=True)
START = b"4711,p4711,2031-07-28T10:00Z,"
BAD_LINES = {
    "expected 6 cells as in the header, found 2": b"4711,p4711\n",
    "expected 6 cells as in the header, found 7": START + b"2031-07-28T11:00Z,1,Diet, soft\n",
    "a quote is not closed": START + b'2031-07-28T11:00Z,1,"Diet\n',
    "shaped like '9999-99-99a99:99a'": START + b"2031-02-30T11:00Z,1,Diet\n",
    "shaped like 'aaa aaaaa'": START + b"Mrs Smith,1,Diet\n",
    "binary data": b"\0" * 50 + b"\n",
    "not valid utf-8": START + b"2031-07-28T11:00Z,1,\x81\n",
}


def failure(folder, content, **settings):
    with pytest.raises(InputError) as caught:
        read(folder, content, **settings)
    message = str(caught.value).replace(str(folder), "")
    assert not re.search("4711|2031|Smith", message)
    return message


@pytest.mark.parametrize("cause", BAD_LINES)
def test_a_bad_line_is_named_without_its_content_or_else_skipped_and_counted(tmp_path, cause):
    content = b"Title\n" + HEADER + b"".join(LINES * 300) + BAD_LINES[cause] + b"".join(LINES)
    message = failure(tmp_path, content)
    assert message.startswith("/table.csv, line 1203: ")
    assert cause in message
    extract = read(tmp_path, content, skip_bad_lines=True)
    assert (extract.skipped_lines, extract.orders_read, len(extract.stays)) == (1, 1204, 2)
    assert sorted(set(orders_of(extract))) == EXPECTED


def test_one_bad_line_in_a_million_is_found(tmp_path):
    content = (
        b"encounter,admitted,ordered,code\n" + b"1,45425.5,45425.6,a\n" * 999_998 + b"1,45425.5,soon,a\n"
    )
    assert "line 1000000: expected ordered" in failure(tmp_path, content)


def test_lines_are_counted_through_cells_that_hold_line_breaks(tmp_path):
    content = HEADER + LINES[1].replace(b"; ", b"\n\n") + b"4711\n"
    assert "line 5: " in failure(tmp_path, content)


def test_a_truncated_gzip_is_never_read_in_part(tmp_path):
    content = gzip.compress(HEADER + b"".join(LINES * 500))[:-30]
    assert re.search(r"line \d+: the gzip file is cut short", failure(tmp_path, content, skip_bad_lines=True))


def test_an_endless_line_is_refused(tmp_path):
    content = gzip.compress(HEADER + b"x" * 20_000_000, compresslevel=1)
    assert "line 2: the line is longer than the limit" in failure(tmp_path, content, skip_bad_lines=True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"4711,Smith,2031-07-28 10:00,description,type\n", "has no header with the columns encounter"),
        (b"4711,Smith,2031-07-28 10:00\nSmith,code,encounter,4711\n", "has no header with the columns"),
        (b"encounter,admitted,per_24_h,t2031\n", "among encounter, admitted, per_24_h, a9999"),
        (LINES[0] + HEADER + LINES[1], "line 1: a row of data stands above the header"),
        (
            HEADER + LINES[0] + b"code,display,encounter,admitted\n",
            "line 3: a further header has no column ordered",
        ),
        (
            HEADER + START + b'2031-07-28T11:00Z,1,"Smith\n' + LINES[0].replace(b"\n", b'4"\n'),
            "line 2: a quote",
        ),
        (HEADER + b'4711,"Smith\n' + LINES[0] + b'4711,4",x\n', "line 2: a quote"),
        (HEADER + LINES[0] + START + b"2031-07-28T11:00Z,12", "line 3: the file ends in the middle of a row"),
        (b"encounter,hours,code\n4711,Smith,a\n", "line 2: expected hours to be a number"),
        (b"PAR1 cut short", "Parquet"),
        (b"encounter,when,admitted,code\n", "no column ordered among encounter, when, admitted, code"),
        (b"\xd0\xcf\x11\xe0 old workbook", "save it as plain xlsx"),
        (b"PK\x03\x04 cut short", "damaged or not xlsx"),
        (
            HEADER + LINES[0].replace(b"007", b"4.71123E+11"),
            "line 2: a spreadsheet has rounded the encounter",
        ),
    ],
)
def test_an_unusable_file_is_refused_with_its_cause(tmp_path, content, cause):
    assert cause in failure(tmp_path, content)


def test_a_bad_cell_in_a_workbook_is_named_by_sheet_and_row(tmp_path):
    book = as_workbook([[], *rows()])
    book.active["D4"] = "#VALUE!"
    assert "table.xlsx, sheet 1, row 4: expected ordered" in failure(tmp_path, book)


def test_a_sheet_that_breaks_off_is_refused(tmp_path):
    with (
        zipfile.ZipFile(save(tmp_path, as_workbook(rows()))) as whole,
        zipfile.ZipFile(tmp_path / "cut", "w") as cut,
    ):
        for name in whole.namelist():
            cut.writestr(name, whole.read(name)[: -200 if "sheet1" in name else None])
    assert "is damaged" in failure(tmp_path, (tmp_path / "cut").read_bytes())


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "LARGEST_PART", 100)
    assert "unpacks past the limit" in failure(tmp_path, as_workbook(rows()))


def test_a_sheet_that_goes_on_without_a_header_is_not_lost(tmp_path):
    book = as_workbook(rows()[:3])
    second = book.create_sheet()
    for row in rows()[3:]:
        second.append(row)
    assert "sheet 2, row 1: the sheet goes on" in failure(tmp_path, book)
    assert read(tmp_path, book, skip_bad_lines=True).skipped_lines == 2
