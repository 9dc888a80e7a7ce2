"""One cohort's orders in time, and the demands that they make."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.demands import Demands, count_patients, distinct, spans
from fhir_orderset.profiles import Costs
from fhir_orderset.records import Orders

PAUSE_SECONDS = 30 * 60


def edge_seconds(edges: Sequence[float]) -> NDArray[np.float64]:
    """Edges in seconds, rounded so that an order at -4.45 h falls exactly on that edge."""
    return np.round(np.array(edges, np.float64) * 3600, 3)


@dataclass(frozen=True)
class Timeline:
    """Orders sorted by stay and time. The first and last interval take any that lie beyond the edges."""

    orders: Orders
    edges: tuple[float, ...]
    patient_of_stay: NDArray[np.int32]
    n_items: int
    sittings: bool = False
    """Whether a demand is a sitting, which lies in the interval of its first order."""
    group: NDArray[np.int32] | None = None
    group_costs: tuple[Costs, ...] = ()
    """As in `Demands`."""
    min_patients: int = 1

    @cached_property
    def interval(self) -> NDArray[np.int32]:
        """For each order, its interval."""
        return np.searchsorted(edge_seconds(self.edges[1:-1]), self.orders.seconds, "right").astype(np.int32)

    @cached_property
    def demand(self) -> NDArray[np.int32]:
        """For each order, its row in `demands`."""
        return (np.cumsum(self._starts_demand(), dtype=np.int32) - 1).astype(np.int32)

    @cached_property
    def demands(self) -> Demands:
        return self._rows(self._starts_demand())

    @cached_property
    def reported_in(self) -> NDArray[np.int32]:
        """For each interval, the one whose figures take in its demands: itself, or the nearest large one.

        To blank the figures of an interval with too few patients would leave them in the totals.
        """
        demands = self.demands
        own = np.arange(demands.n_intervals, dtype=np.int32)
        people = count_patients(demands.patient, demands.interval, len(own))
        if len(np.unique(demands.patient)) < self.min_patients:
            return own
        large = own[people >= self.min_patients]
        hosts = large if len(large) else own[people > 0][:1]
        nearest = hosts[np.abs(own[:, None] - hosts).argmin(axis=1)]
        return np.where(people > 0, nearest, own)

    @cached_property
    def first_order(self) -> NDArray[np.int64]:
        """For each demand, and for the end, where its orders start."""
        return np.append(np.flatnonzero(self._starts_demand()), len(self.orders))

    @property
    def stay(self) -> NDArray[np.int32]:
        """For each demand, its stay."""
        return self.orders.stay[self.first_order[:-1]]

    def orders_of(self, demands: NDArray[np.int64]) -> Orders:
        return self.orders.where(spans(self.first_order, demands))

    def bursts(self) -> tuple[Demands, NDArray[np.int32]]:
        """The demands, each split wherever 30 minutes pass between its orders; and each burst's demand."""
        if self.sittings:
            return self.demands, np.arange(len(self.demands), dtype=np.int32)
        pause = np.diff(self.orders.seconds, prepend=-np.inf) >= PAUSE_SECONDS
        starts_burst = self._starts_demand() | pause
        return self._rows(starts_burst), self.demand[starts_burst]

    def _starts_demand(self) -> NDArray[np.bool_]:
        if self.sittings:
            pause = np.diff(self.orders.seconds, prepend=-np.inf) > PAUSE_SECONDS
            return np.logical_or(np.diff(self.orders.stay, prepend=-1), pause)
        return np.logical_or(np.diff(self.orders.stay, prepend=-1), np.diff(self.interval, prepend=-1))

    def _rows(self, starts_row: NDArray[np.bool_]) -> Demands:
        row = np.cumsum(starts_row, dtype=np.int64) - 1
        needs = distinct(row * self.n_items + self.orders.item)
        stay = self.orders.stay[starts_row]
        return Demands(
            starts=np.searchsorted(needs, np.arange(starts_row.sum() + 1) * self.n_items),
            items=(needs % self.n_items).astype(np.int32),
            patient=self.patient_of_stay[stay],
            interval=self.interval[starts_row],
            n_items=self.n_items,
            n_intervals=len(self.edges) - 1,
            group=None if self.group is None else self.group[self.demand[starts_row]],
            group_costs=self.group_costs,
            stays=np.bincount(self.patient_of_stay[np.unique(stay)]) if self.sittings else None,
        )
