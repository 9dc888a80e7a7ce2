"""The demand matrix: which items each stay needed in each interval."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.profiles import Costs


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
    group: NDArray[np.int32] | None = None
    """For each demand, its index into `group_costs`."""
    group_costs: tuple[Costs, ...] = ()
    """Where groups of clinicians have costs of their own. They replace any others, in the same scale."""
    stays: NDArray[np.int64] | None = None
    """[patient]: how many they had, where a stay can have several demands in one interval."""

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

    def entries(self, rows: NDArray[np.int64]) -> NDArray[np.int64]:
        """The places in `items` of some demands' needs."""
        return spans(self.starts, rows)

    def take(self, which: NDArray[Any]) -> "Demands":
        """The demands at some indices or under a mask. Items, patients and intervals keep their numbers."""
        rows = np.flatnonzero(which) if which.dtype == np.bool_ else which
        starts = np.concatenate(([0], np.cumsum(self.starts[rows + 1] - self.starts[rows])))
        items = self.items[self.entries(rows)]
        group = None if self.group is None else self.group[rows]
        return replace(
            self,
            starts=starts,
            items=items,
            patient=self.patient[rows],
            interval=self.interval[rows],
            group=group,
        )

    def priced(self, costs: Costs) -> tuple[NDArray[np.int32], tuple[Costs, ...]]:
        """For each demand an index, and the costs that it picks from."""
        if self.group is None or not self.group_costs:
            return np.zeros(len(self), np.int32), (costs,)
        return self.group, self.group_costs

    def by_costs(self) -> Iterator[tuple[NDArray[np.int64], "Demands", Costs]]:
        """For each of `group_costs`, its rows and those demands alone."""
        for number, costs in enumerate(self.group_costs):
            rows = np.flatnonzero(self.group == number)
            yield rows, replace(self.take(rows), group_costs=()), costs

    def a_la_carte(self, costs: Costs) -> NDArray[np.int64]:
        """For each demand, its workload with no sets."""
        index, each = self.priced(costs)
        return np.asarray(self.sizes * np.array([one.a_la_carte for one in each])[index], np.int64)

    @cached_property
    def patients_per_item(self) -> NDArray[np.int64]:
        return count_patients(self.patient[self.owners], self.items, self.n_items)


def by_item(items: NDArray[Any]) -> NDArray[np.int64]:
    """A stable order. NumPy sorts 16 bits by radix, which is ten times as fast."""
    return np.argsort(items.astype(np.uint16) if items.max(initial=0) < 1 << 16 else items, kind="stable")


def spans(starts: NDArray[np.int64], rows: NDArray[np.int64]) -> NDArray[np.int64]:
    """The ranges from `starts[row]` up to `starts[row + 1]`, one after another."""
    sizes = starts[rows + 1] - starts[rows]
    shifts: NDArray[np.int64] = np.repeat(starts[rows] - np.cumsum(sizes) + sizes, sizes)
    return shifts + np.arange(len(shifts))


def distinct(values: NDArray[np.int64]) -> NDArray[np.int64]:
    """`np.unique`, by sorting, which on millions of integers is faster than its hashing."""
    ordered = np.sort(values)
    return ordered[np.concatenate(([True], ordered[1:] != ordered[:-1]))] if len(ordered) else ordered


def count_patients(patient: NDArray[np.int32], thing: NDArray[Any], things: int) -> NDArray[np.int64]:
    """For each thing, the distinct patients who are paired with it."""
    return np.bincount(distinct(patient.astype(np.int64) * things + thing) % max(things, 1), minlength=things)
