"""Rows of text cells under a header: what a delimited file and a worksheet have in common."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby, islice

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.errors import InputError
from fhir_orderset.toolkit import log

ROWS_ABOVE_HEADER = 100
# Longer runs are slower: they outgrow the cache, and wake the garbage collector.
ROWS_IN_A_RUN = 400
MOST_WARNINGS = 5

Row = tuple[int, list[str]]
"""A row's line number and cells."""


@dataclass(frozen=True)
class Run:
    """Rows of one width, with all their cells in one list, from which a column is a slice."""

    numbers: Sequence[int]
    cells: list[str]
    width: int

    def __iter__(self) -> Iterator[Row]:
        return zip(self.numbers, map(list, zip(*[iter(self.cells)] * self.width, strict=True)), strict=True)

    def __getitem__(self, at: int) -> list[str]:
        return self.cells[at :: self.width]


def in_runs(rows: Iterable[Row]) -> Iterator[Run]:
    for width, alike in groupby(rows, key=lambda row: len(row[1])):
        while some := list(islice(alike, ROWS_IN_A_RUN)):
            numbers, cells = zip(*some, strict=True)
            if width:
                yield Run(numbers, list(chain.from_iterable(cells)), width)


@dataclass(frozen=True)
class Grid:
    place: str
    """What stands before a row's number in a message, such as `orders.csv, line`."""
    header: list[str]
    positions: dict[str, int]
    runs: Iterator[Run]
    above: Sequence[Row] = ()
    """What stands above the header."""
    separator: str = ""
    """Empty where cells are not text alone, so that a number's decimal mark is a point."""
    counts_from_1904: bool = False
    """Whether serial dates start in 1904, as in workbooks from old Macs."""
    unended: Sequence[int] = ()
    """The last line, once it is reached, if no line break ends it."""


@dataclass(frozen=True)
class Block:
    """Some rows of a grid, in columns."""

    grid: Grid
    numbers: Sequence[int]
    columns: Run | Mapping[int, Iterable[str]]
    """By their place in the header."""
    readings: Mapping[int, NDArray[np.float64]] = field(default_factory=dict)
    """For columns that hold times and not text, a `Reading` for each row."""

    def __getitem__(self, column: str) -> Iterable[str]:
        """A column that the table lacks is empty."""
        at = self.grid.positions.get(column)
        return ("",) * len(self.numbers) if at is None else self.columns[at]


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
