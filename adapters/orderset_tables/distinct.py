"""Columns whose values repeat, held as one small number a row."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import count
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.records import ABSENT
from orderset_tables.table import Block

Cells = tuple[str, ...]
Key = TypeVar("Key", str, Cells)


class Distinct:
    """The distinct combinations of some columns, so that each is cleaned only once."""

    def __init__(self, *columns: str) -> None:
        self.columns = columns
        self._numbers: defaultdict[Cells, int] = defaultdict(count().__next__)
        self._rows = array("i")

    def extend(self, block: Block) -> None:
        rows = zip(*(block[column] for column in self.columns), strict=True)
        self._rows.fromlist(list(map(self._numbers.__getitem__, rows)))

    @property
    def values(self) -> list[Cells]:
        return list(self._numbers)

    @property
    def rows(self) -> NDArray[np.int32]:
        """For each row, an index into `values`."""
        return np.frombuffer(self._rows, np.int32)

    def flag(self, test: Callable[[Cells], bool]) -> NDArray[np.bool_]:
        """For each row, whether its cells pass the test."""
        return np.array([test(cells) for cells in self._numbers], np.bool_)[self.rows]

    def group(
        self, keys: Sequence[Key | None], keep: NDArray[np.bool_]
    ) -> tuple[dict[Key, Counter[Cells]], NDArray[np.int32]]:
        """Groups the kept rows, given a key or None for each of `values`.

        Returns how often each group had which cells, in the order of the keys, and each kept row's group.
        """
        rows = self.rows[keep]
        counts = np.bincount(rows, minlength=len(keys)).tolist()
        groups: defaultdict[Key, Counter[Cells]] = defaultdict(Counter)
        for key, cells, times in zip(keys, self._numbers, counts, strict=True):
            if key is not None and times:
                groups[key][cells] = times
        ordered = {key: groups[key] for key in sorted(groups)}
        index: dict[Key | None, int] = {key: at for at, key in enumerate(ordered)}
        return ordered, np.array([index.get(key, ABSENT) for key in keys], np.int32)[rows]
