"""A small table that a person keeps, as text with any separator or as the sheets of a workbook."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from fhir_orderset.errors import InputError
from fhir_orderset.runtime.progress import log
from fhir_orderset.runtime.text import looks_western, read_text

_ROWS_ABOVE_HEADER = 20

IsHeader = Callable[[Sequence[str]], bool]


def headed_tables(
    path: Path, encoding: str | None, is_header: IsHeader
) -> Iterator[tuple[str, list[list[str]], int]]:
    """Each table that has a header, perhaps under a title: its place, its rows and the header's index."""
    for place, rows in _tables(path, encoding, is_header):
        if (at := _header_row(rows, is_header)) is not None:
            yield place, rows, at


def _tables(path: Path, encoding: str | None, is_header: IsHeader) -> Iterator[tuple[str, list[list[str]]]]:
    if _start(path) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        from fhir_orderset.runtime.sheet_cells import read_sheets  # openpyxl is slow to import.

        for title, rows in read_sheets(path, "give it as a CSV file").items():
            yield f"{path}, sheet {title!r}", rows
        return
    if encoding is None and looks_western(path):
        encoding = "cp1252"
        log.warning("%s is not Unicode and is read as cp1252; if names look wrong, give --encoding.", path)
    text = read_text(path, encoding)
    for separator in ",;\t|":
        top = [next(_split(line, separator), []) for line in text.split("\n")[:_ROWS_ABOVE_HEADER]]
        if _header_row(top, is_header) is not None:
            rows = []
            try:
                rows.extend(_split(text, separator, strict=True))
            except csv.Error:
                raise InputError(
                    f"{path}, row {len(rows) + 1}: a quote is misplaced or not closed."
                ) from None
            yield str(path), rows
            return


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4)
    except OSError:
        return b""  # Reading it as text names the cause.


def _split(text: str, separator: str, *, strict: bool = False) -> Iterator[list[str]]:
    lines = io.StringIO(text if strict else text[: csv.field_size_limit() - 1])
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _header_row(rows: Sequence[Sequence[str]], is_header: IsHeader) -> int | None:
    return next((at for at, cells in enumerate(rows[:_ROWS_ABOVE_HEADER]) if is_header(cells)), None)
