"""The rows of an xlsx workbook, as the text that a person sees in its cells."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils.datetime import CALENDAR_MAC_1904, to_excel
from openpyxl.utils.escape import unescape

from fhir_orderset.errors import InputError
from orderset_tables.files import File
from orderset_tables.grid import ROWS_ABOVE_HEADER, BadLines, Grid, Row, in_runs
from orderset_tables.header import HeaderFinder

LARGEST_PART = 2 * 2**30
MOST_ROWS = 2**20

_PADDED = re.compile(r"0[0 .-]*0")


def sheet_grids(path: File, finder: HeaderFinder, bad: BadLines) -> Iterator[Grid]:
    """Every visible sheet that has a header, since a year of orders outgrows one sheet."""
    with path.seekable() as file, warnings.catch_warnings():
        # openpyxl warns of each style and extension that it would not keep on saving.
        warnings.filterwarnings("ignore", module="openpyxl")
        with _refusing_damage(str(path)):
            if any(part.file_size > LARGEST_PART for part in zipfile.ZipFile(file).infolist()):
                raise InputError(f"{path} unpacks past the limit of 2 GB a sheet; save it as CSV.")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        last: Grid | None = None
        with closing(book):
            for sheet in book.worksheets:
                if sheet.sheet_state != "visible":
                    continue
                # A sheet goes by its number, since its name may be a date or a patient's.
                name = f"{path}, sheet {book.worksheets.index(sheet) + 1}"
                rows = _rows(sheet, name, book.epoch)
                above: list[Row] = []
                for number, header in islice(rows, ROWS_ABOVE_HEADER):
                    if positions := finder.match(header):
                        padded, old = in_runs(_padded(rows, len(header))), book.epoch == CALENDAR_MAC_1904
                        last = Grid(f"{name}, row", header, positions, padded, above, counts_from_1904=old)
                        yield last
                        break
                    finder.offer(above[-1][1] if above else [], header)
                    above.append((number, header))
                else:
                    if last and above and _continues(last, above[0][1]):
                        lost = len(above) + sum(1 for _ in rows)
                        bad.add(f"{name}, row 1", "the sheet goes on from another but has no header", lost)


def _continues(grid: Grid, cells: list[str]) -> bool:
    """Whether a sheet's first row has a time, and a stay, where those of the grid have."""
    places = [grid.positions[column] for column in ("encounter", "ordered") if column in grid.positions]
    return len(places) == 2 and all(at < len(cells) and re.search(r"\d", cells[at]) for at in places)


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl lets through whatever its zip, XML and number parsers raise.
        raise InputError(f"{name} is damaged or not xlsx; save it again as xlsx or CSV.") from None


def _rows(sheet: Any, name: str, epoch: datetime) -> Iterator[Row]:
    # Some exporters declare a size of one cell, which would hide all the others.
    sheet.reset_dimensions()
    with _refusing_damage(name):
        for number, cells in enumerate(sheet.iter_rows(), 1):
            if number > MOST_ROWS:
                raise InputError(f"{name} has more rows than xlsx allows; save it as CSV.")
            yield number, [_text(cell, epoch) for cell in cells]


def _padded(rows: Iterator[Row], width: int) -> Iterator[Row]:
    """A sheet stores no empty cells, and a note beside the table shifts nothing."""
    for number, cells in rows:
        yield number, cells[:width] + [""] * (width - len(cells))


def _text(cell: Any, epoch: datetime) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return unescape(value)
    if isinstance(value, datetime):
        if value.time() == time() and "h" not in cell.number_format.lower():
            # A whole serial is midnight or only a date: the rest of its column decides.
            return str(int(to_excel(value, epoch)))  # type: ignore[no-untyped-call]
        return (value + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _number(value, cell.number_format or "")
    return str(value)


def _number(value: float, number_format: str) -> str:
    """A format such as 00000, 000.00 or 0000-0000-00 holds zeros of a code that the number has lost."""
    mask = re.sub(r'[\\"]', "", number_format.partition(";")[0])
    if value >= 0 and _PADDED.fullmatch(mask):
        whole, _, decimals = mask.partition(".")
        if "." in mask and not (whole + decimals).strip("0") and round(value, len(decimals)) == value:
            return f"{value:0{len(mask)}.{len(decimals)}f}"
        if value % 1 == 0 and len(str(int(value))) <= mask.count("0"):
            digits = iter(str(int(value)).zfill(mask.count("0")))
            return "".join(next(digits) if mark == "0" else mark for mark in mask)
    return str(int(value)) if value % 1 == 0 else f"{value:.15g}"
