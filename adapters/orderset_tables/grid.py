"""Rows of text cells under a header: what a delimited file and a worksheet have in common."""

from collections.abc import Iterator
from dataclasses import dataclass

from fhir_orderset.errors import InputError
from fhir_orderset.toolkit import log

ROWS_ABOVE_HEADER = 100
MOST_WARNINGS = 5

Row = tuple[int, list[str]]
"""A row's line number and cells."""


@dataclass(frozen=True)
class Grid:
    place: str
    """What stands before a row's number in a message, such as `orders.csv, line`."""
    header: list[str]
    positions: dict[str, int]
    rows: Iterator[Row]
    counts_from_1904: bool = False
    """Whether serial dates start in 1904, as in workbooks from old Macs."""


@dataclass(frozen=True)
class HeldTable:
    """A table that is in memory, not in a file."""

    name: str
    header: list[str]
    rows: Iterator[Row]
    """Numbered text cells, to be read once."""

    def __str__(self) -> str:
        return self.name


class BadLines:
    """Stops at an unreadable line or, if the user chose so, counts it."""

    def __init__(self, skip: bool) -> None:
        self.skip = skip
        self.count = 0

    def add(self, place: str, cause: str, lines: int = 1) -> None:
        if not self.skip:
            raise InputError(f"{place}: {cause}; correct it, or pass over such lines with --skip-bad-lines.")
        if self.count < MOST_WARNINGS:
            log.warning("Skipped %s: %s.", place, cause)
        self.count += lines
