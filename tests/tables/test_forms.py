"""However a table was saved, it gives the clean file's orders."""

import csv
import gzip
from datetime import time

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, to_excel

from fhir_orderset.errors import InputError
from fhir_orderset.plugins import source_for
from orderset_tables import TableSource
from tests.tables.samples import EXPECTED, HEADER, ZONE, as_text, as_workbook, orders_of, read, rows

CLEAN = as_text(rows())
DATA = rows()[1:]
TEXT_FORMS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{f"separator {separator!r}": as_text(rows(), separator) for separator in ";\t|"},
    "declared separator": "sep=!\n" + as_text(rows(), "!"),
    "all quoted": as_text(rows(), quoting=csv.QUOTE_ALL),
    "windows line ends": as_text(rows(), lineterminator="\r\n") + "\x1a",
    "old mac line ends": as_text(rows(), lineterminator="\r"),
    "title": 'Orders, by "encounter\n\nWard 5;2024\n' + CLEAN,
    "empty rows": [HEADER, [], DATA[0], [""] * 6, [" "], *DATA[1:], []],
    "rule and footer": [HEADER, ["-----"] * 6, *DATA, ["(4 rows affected)"], ["Total", "4", "", "", "", ""]],
    "sql server's footers": CLEAN
    + "Warning: Null value is eliminated by an aggregate or other SET operation.\n\n(4 rows affected)\n"
    + "\nCompletion time: 2024-12-01T09:15:22.1234567-05:00\n",
    "other clients' footers": CLEAN
    + "(4 Zeilen betroffen)\nAbschlusszeit: 2024-12-01T09:15\nTime taken: 0.5 seconds, Fetched: 4 row(s)\n"
    + " *** Query completed. 4 rows found.\nDisconnected from Oracle Database 19c\nVersion 19.3.0.0.0\n1>\n",
    "more footers": CLEAN + "Fetched 4 row(s) in 0.1s\nQuery returned successfully in 45 msec.\nGO\n",
    "a spool of sql*plus": "SQL> select encounter, admitted, ordered, code from orders;\n\n"
    + as_text(rows(), "|")
    + "\n4 rows selected.\n\nElapsed: 00:00:01.27\nSQL> spool off\n",
    "fixed width": "".join(
        " ".join(cell.ljust(26) for cell in row).rstrip() + "\n" for row in (HEADER, ["-" * 26] * 6, *DATA)
    )
    + "\n(4 rows affected)\nWarning: Null value is eliminated by an aggregate or other SET operation.\n",
    "joined files in another order": as_text(rows()[:3])
    + as_text([["Ward", "Description", "Item", "Order time", "Admission", "MRN", "CSN"]])
    + as_text([["5", *row[::-1]] for row in DATA[2:]]),
    "line break in a name": CLEAN.replace("ordered", '"Order\ntime"'),
    "joined files": as_text(rows()[:3]) + "\ufeff" + as_text([HEADER, *DATA[2:]]),
    "other names": [["HADM_ID", "MRN", "Admit Time", " Order date/time ", "Item-Code", "Description"], *DATA],
    "other order": [row[::-1] for row in rows()],
    "spaces": [[f" {cell}\xa0" for cell in row] for row in rows()],
    "trailing separator": [HEADER, *([*row, ""] for row in DATA)],
    "empty last cells left out": [[*HEADER, "route"], *DATA],
    "line break in a cell": CLEAN.replace("; ", ";\n"),
    "codes kept as text": CLEAN.replace("00123", '="00123"'),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "full-width digits": CLEAN.replace("00123", "\uff10\uff10123", 1),
}


def local(moment):
    return moment.replace(tzinfo=None)


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_a_text_table_gives_the_clean_result(tmp_path, form):
    extract = read(tmp_path, TEXT_FORMS[form])
    assert (orders_of(extract), extract.orders_read) == (EXPECTED, 4)


def test_a_guessed_code_page_is_announced_and_another_is_asked_for(tmp_path, caplog):
    read(tmp_path, CLEAN.encode("cp1252"))
    assert "read as cp1252" in caplog.text
    cyrillic = CLEAN.replace("Céfotaxime", "Цефотаксим").encode("cp1251")
    with pytest.raises(InputError, match=r"line 2: .*--encoding"):
        read(tmp_path, cyrillic)
    assert read(tmp_path, cyrillic, encoding="cp1251").items[0].display == "Цефотаксим"


@pytest.mark.parametrize("columns", [{"encounter": "fall nr"}, {"Fall-Nr": "encounter"}])
def test_a_mapped_column_wins_over_a_known_name(tmp_path, columns):
    table = [["Fall-Nr", *HEADER[1:], "visit"], *([*row, "same"] for row in DATA)]
    assert orders_of(read(tmp_path, table, columns=columns)) == EXPECTED


def test_a_mapped_column_must_exist(tmp_path):
    with pytest.raises(InputError, match="no column 'Station'"):
        read(tmp_path, CLEAN, columns={"cohort": "Station"})
    with pytest.raises(InputError, match="names 'ward'"):
        read(tmp_path, CLEAN, columns={"ward": "Station"})


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("as_numbers", [False, True])
def test_a_workbook_gives_the_clean_result_in_either_date_system(tmp_path, from_1904, as_numbers):
    epoch = CALENDAR_MAC_1904 if from_1904 else as_workbook([]).epoch
    book = as_workbook(
        [["Report"], [], *rows(lambda t: to_excel(local(t), epoch) if as_numbers else local(t))]
    )
    book.epoch = epoch
    extract = read(tmp_path, book, timezone=ZONE)
    assert orders_of(extract) == EXPECTED
    assert extract.stays == read(tmp_path, CLEAN).stays


def test_midnight_is_a_time_in_a_column_that_is_shown_as_dates_but_holds_times(tmp_path):
    book = as_workbook(rows(local))
    for cell in book.active["D"]:
        cell.number_format = "dd/mm/yyyy"
    assert orders_of(read(tmp_path, book, timezone=ZONE)) == EXPECTED


def test_a_workbook_of_dates_without_times_is_dropped(tmp_path):
    assert read(tmp_path, as_workbook(rows(lambda t: t.date()))).dropped == {"date_only": 4}


@pytest.mark.parametrize(
    ("number", "number_format", "code"),
    [
        (123, "00000", "00123"),
        (123.0, "General", "123"),
        (38.9, "000.0", "038.9"),
        (2143380, r"00000\-0000\-00", "00002-1433-80"),
        (123456, "000", "123456"),
        (123456789012, "0.00E+00", "123456789012"),
    ],
)
def test_a_number_format_restores_the_zeros_of_a_code(tmp_path, number, number_format, code):
    book = as_workbook(rows()[:2])
    book.active["E2"], book.active["E2"].number_format = number, number_format
    assert read(tmp_path, book).items[0].code == code


def test_every_visible_sheet_with_the_header_is_read(tmp_path):
    book = as_workbook([["About this export"]])
    for part, state in ((DATA[:1], "visible"), (DATA, "hidden"), (DATA[1:], "visible")):
        sheet = book.create_sheet()
        sheet.sheet_state = state
        for row in (HEADER, *part):
            sheet.append(row)
    assert orders_of(read(tmp_path, book)) == EXPECTED


@pytest.mark.parametrize(
    ("spell", "container"),
    [
        (lambda t: [f"{t:%m/%d/%Y}", f"{t:%H%M}"], list),
        (lambda t: [f"{t:%F} 00:00:00.000", f"{t:%I:%M %p}"], list),
        (lambda t: [f"{t:%m/%d/%Y} 12:00:00 AM", t.hour * 100 + t.minute], list),
        (lambda t: [f"{t:%d%b%Y}:00:00:00", f"{t:%H:%M:%S}"], list),
        (lambda t: [f"{t:%F}T00:00:00Z", f"1900-01-01 {t:%H:%M}"], list),
        (lambda t: [f"{t:%d.%m.%Y}", f"12/30/1899 {t.hour}:{t:%M}"], list),
        (lambda t: [f"{t:%F}", f"1/0/1900 {t:%I:%M %p}"], list),
        (lambda t: [f"{t:%F}", f"1970-01-01T{t:%T}"], list),
        (lambda t: [f"{t:%F}", f"{t:%F %T}"], list),
        (lambda t: [t.date(), time(t.hour, t.minute)], as_workbook),
    ],
)
def test_dates_and_times_may_have_columns_of_their_own(tmp_path, spell, container):
    header = ["encounter", "Admit Date", "Admit Time", "Order Date", "Order Time", "code", "display"]
    table = [header, *([row[0], *row[2], *row[3], *row[4:]] for row in rows(spell)[1:])]
    assert orders_of(read(tmp_path, container(table), timezone=ZONE)) == EXPECTED


@pytest.mark.parametrize("name", ["orders.CSV", "orders.tsv.gz", "orders.txt", "orders.xlsx"])
def test_tables_are_routed_to_this_source(tmp_path, name):
    (tmp_path / name).write_text(CLEAN, encoding="utf-8")
    assert isinstance(source_for(str(tmp_path / name)), TableSource)
    assert not TableSource().accepts(f"https://example.org/{name}")


@pytest.mark.parametrize("separator", "|\t")
def test_stray_quotes_are_text_where_cells_are_not_quoted(tmp_path, separator):
    names = ['"STAT gauze', "Senna", 'Gauze 4"', '"Big" bag']
    lines = [
        HEADER,
        *([*row[:4], str(at), name] for at, (row, name) in enumerate(zip(DATA, names, strict=True))),
    ]
    extract = read(tmp_path, "".join(separator.join(line) + "\n" for line in lines))
    assert [item.display for item in extract.items] == [*names[:3], "Big bag"]
