"""Columns whose values repeat, held as one small number a row, so that each value is read only once."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.records import ABSENT

Value = TypeVar("Value", covariant=True)
Other = TypeVar("Other")
Mask = NDArray[np.bool_]

_LARGEST_TABLE = 2**22
"""Up to here, combinations are numbered through a table of all that are possible."""


@dataclass(frozen=True)
class Coded(Generic[Value]):
    values: Sequence[Value]
    """Not always distinct, and not all in use."""
    rows: NDArray[np.integer[Any]]
    """For each row, an index into `values`."""

    def __iter__(self) -> Iterator[Value]:
        return map(self.values.__getitem__, self.rows.tolist())

    def map(self, read: Callable[[Value], Other]) -> "Coded[Other]":
        return Coded(list(map(read, self.values)), self.rows)

    def take(self, rows: NDArray[Any]) -> "Coded[Value]":
        return Coded(self.values, self.rows[rows])

    def flag(self, test: Callable[[Value], object]) -> Mask:
        """For each row, whether its value passes the test."""
        return np.array([bool(test(value)) for value in self.values], np.bool_).take(self.rows)

    def number(self, numbers: Mapping[Any, int]) -> NDArray[np.int32]:
        """For each row, the number of its value, or `ABSENT`."""
        return np.array([numbers.get(value, ABSENT) for value in self.values], np.int32).take(self.rows)

    def tally(self, rows: Mask) -> "Counter[Any]":
        """How many of these rows have each value."""
        tally: Counter[Any] = Counter()
        for value, times in zip(self.values, np.bincount(self.rows[rows]).tolist(), strict=False):
            if times:
                tally[value] += times
        return tally


def constant(value: Other, size: int) -> Coded[Other]:
    return Coded([value], np.broadcast_to(np.uint8(0), size))


def of_mask(mask: Mask) -> Coded[bool]:
    return Coded([False, True], mask.view(np.uint8))


def combined(*columns: Coded[Any]) -> Coded[tuple[Any, ...]]:
    """The combinations of values that occur."""
    size = len(columns[0].rows)
    key, possible = np.zeros(size, np.int64), 1
    for column in columns:
        if len(column.values) > 1:
            if possible * len(column.values) >= 2**62:
                key, possible = _renumbered(key, possible)
                key = key.astype(np.int64)
            key *= len(column.values)
            key += column.rows
            possible *= len(column.values)
    rows, found = _renumbered(key, possible)
    example = np.zeros(found, np.int32)
    example[rows] = np.arange(size, dtype=np.int32)
    return Coded(list(zip(*(column.take(example) for column in columns), strict=True)), rows)


def _renumbered(key: NDArray[np.int64], possible: int) -> tuple[NDArray[Any], int]:
    """Each key's rank among those that occur, and how many do."""
    if possible <= _LARGEST_TABLE:
        occurs = np.zeros(possible, np.bool_)
        occurs[key] = True
        found = int(occurs.sum())
        return (np.cumsum(occurs) - 1).astype(_smallest(found))[key], found
    rising = np.sort(key)
    distinct = rising[np.append(True, rising[1:] != rising[:-1])[: len(key)]]
    del rising
    return np.searchsorted(distinct, key).astype(_smallest(len(distinct))), len(distinct)


def _smallest(values: int) -> str:
    """The narrowest type that numbers this many values, as both `array` and NumPy call it."""
    return "B" if values <= 2**8 else "H" if values <= 2**16 else "i"


class Coder:
    """Gathers a column, block by block."""

    def __init__(self) -> None:
        self._numbers: defaultdict[Hashable, int] = defaultdict(count().__next__)
        self._rows = array("B")

    def __len__(self) -> int:
        return len(self._rows)

    def extend(self, cells: Iterable[str]) -> None:
        numbers = list(map(self._numbers.__getitem__, cells.values if isinstance(cells, Coded) else cells))
        if (code := _smallest(len(self._numbers))) != self._rows.typecode:
            self._rows = array(code, self._as_array().astype(code).tobytes())
        if isinstance(cells, Coded):
            self._rows.frombytes(np.array(numbers, code)[cells.rows].tobytes())
        elif code == "B":
            self._rows.frombytes(bytes(numbers))
        else:
            self._rows.fromlist(numbers)

    def finish(self) -> Coded[str]:
        return Coded(list(map(str, self._numbers)), self._as_array())

    def _as_array(self) -> NDArray[np.integer[Any]]:
        return np.frombuffer(self._rows, self._rows.typecode)
