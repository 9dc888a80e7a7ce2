"""A small table of orders, ways to save it, and what reading it must give."""

import csv
import io
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import openpyxl

from fhir_orderset.settings import Settings
from orderset_tables import TableSource

ZONE = "America/New_York"
HEADER = ["encounter", "patient", "admitted", "ordered", "code", "display"]


def _at(*parts):
    return datetime(2024, *parts, tzinfo=ZoneInfo(ZONE))


# The first stay spans the night on which New York's clocks went forward.
ORDERS = [
    ("007", "p1", _at(3, 9, 22, 15), _at(3, 9, 22, 45), "00123", "Céfotaxime"),
    ("007", "p1", _at(3, 9, 22, 15), _at(3, 10, 6, 15), "0456", 'Count; "full", blood'),
    ("008", "p2", _at(11, 25, 12, 0), _at(11, 26, 0, 0), "00123", "Céfotaxime"),
    ("008", "p2", _at(11, 25, 12, 0), _at(11, 25, 9, 30), "NA", "Sodium"),
]
EXPECTED = [
    ("007", "00123", "Céfotaxime", 0.5),
    ("007", "0456", 'Count; "full", blood', 7.0),
    ("008", "00123", "Céfotaxime", 12.0),
    ("008", "NA", "Sodium", -2.5),
]


def rows(spell=datetime.isoformat):
    return [HEADER, *([*order[:2], *map(spell, order[2:4]), *order[4:]] for order in ORDERS)]


def as_text(table, separator=",", **style):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **{"lineterminator": "\n", **style}).writerows(table)
    return text.getvalue()


def as_workbook(table):
    book = openpyxl.Workbook()
    for row in table:
        book.active.append(row)
    return book


def save(folder, content):
    """Saves text, bytes, rows or a workbook."""
    if isinstance(content, openpyxl.Workbook):
        content.save(folder / "table.xlsx")
        return str(folder / "table.xlsx")
    content = as_text(content) if isinstance(content, list) else content
    (folder / "table.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return str(folder / "table.csv")


def read(folder, content, **settings):
    return read_path(save(folder, content), **settings)


def orders_of(extract):
    orders = extract.orders
    return sorted(
        (extract.stays[stay].id, extract.items[item].key, extract.items[item].display, seconds / 3600)
        for stay, item, seconds in zip(orders.stay, orders.item, orders.seconds, strict=True)
    )


TEN, NOON = "2024-05-13T10:00Z", "2024-05-13T12:00Z"


def table_of(*orders):
    """Rows that differ from one plain order in these cells."""
    full = [{"encounter": "1", "admitted": TEN, "ordered": NOON, "code": "a"} | order for order in orders]
    header = sorted({column for order in full for column in order})
    return [header, *([order.get(column, "") for column in header] for order in full)]


def extract_of(folder, *orders, separator=",", **settings):
    return read(folder, as_text(table_of(*orders), separator), **settings)


def read_files(folder, files, **settings):
    """Reads a folder of these tables, each given as text with a row a line."""
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(
            "".join(f"{line.strip()}\n" for line in text.strip().splitlines()), "utf-8"
        )
    return read_path(folder, **settings)


def read_path(path, **settings):
    extract = TableSource().read(str(path), Settings(**settings), Path())
    assert extract.orders_read == len(extract.orders) + extract.dropped.total()
    assert extract.orders_read == sum(one.read for one in extract.order_types)
    return extract
