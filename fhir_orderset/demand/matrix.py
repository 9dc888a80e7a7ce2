"""The demand matrix: which items each stay needed in each interval."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Demands:
    """Demands as compressed rows. Demand `d` needs `items[starts[d]:starts[d + 1]]`, in rising order.

    Patients and items are only numbers here, so a matrix can go to a cluster.
    """

    starts: NDArray[np.int64]
    items: NDArray[np.int32]
    patient: NDArray[np.int32]
    interval: NDArray[np.int32]
    n_items: int
    n_intervals: int

    @classmethod
    def of(
        cls,
        rows: Sequence[Iterable[int]],
        patient: Sequence[int] | None = None,
        interval: Sequence[int] | None = None,
        n_items: int = 0,
    ) -> Self:
        """From lists of items. By default each row is another patient's, and all are in interval 0."""
        needs = [sorted(set(row)) for row in rows]
        items = np.array([item for row in needs for item in row], np.int32)
        intervals = np.array([0] * len(rows) if interval is None else interval, np.int32)
        return cls(
            starts=np.cumsum([0, *map(len, needs)], dtype=np.int64),
            items=items,
            patient=np.array(range(len(rows)) if patient is None else patient, np.int32),
            interval=intervals,
            n_items=max(n_items, int(items.max(initial=-1)) + 1),
            n_intervals=int(intervals.max(initial=0)) + 1,
        )

    def __len__(self) -> int:
        return len(self.patient)

    def __getitem__(self, demand: int) -> NDArray[np.int32]:
        return self.items[self.starts[demand] : self.starts[demand + 1]]

    @property
    def sizes(self) -> NDArray[np.int64]:
        return np.diff(self.starts)

    @property
    def owners(self) -> NDArray[np.int32]:
        """For each entry of `items`, its demand."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.sizes)

    def take(self, which: NDArray[Any]) -> "Demands":
        """The demands at some indices or under a mask. Items, patients and intervals keep their numbers."""
        rows = np.flatnonzero(which) if which.dtype == np.bool_ else which
        sizes = self.sizes[rows]
        starts = np.concatenate(([0], np.cumsum(sizes))).astype(np.int64)
        entries = np.repeat(self.starts[rows] - starts[:-1], sizes) + np.arange(starts[-1])
        return Demands(
            starts,
            self.items[entries],
            self.patient[rows],
            self.interval[rows],
            self.n_items,
            self.n_intervals,
        )

    def patients_per_item(self) -> NDArray[np.int64]:
        pairs = np.unique(self.patient[self.owners].astype(np.int64) * self.n_items + self.items)
        return np.bincount(pairs % max(self.n_items, 1), minlength=self.n_items)
