"""The edges of a cohort's intervals."""

import math

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.options import DemandOptions
from fhir_orderset.model.demands import distinct
from fhir_orderset.records import Orders
from fhir_orderset.result import OPEN_END
from fhir_orderset.settings import PAPER_EDGES

FIRST_HOUR, LAST_HOUR = int(PAPER_EDGES[0]), int(PAPER_EDGES[-1])

SHARE_OF_PATIENTS = 2 / 3
"""The paper's intervals hold at least 71 of its 106 patients."""
SHARE_OF_ITEMS = 1 / 8


STAGES_OF_A_STAY = (0.0, 2.0, 6.0, 24.0, 48.0, 96.0, 168.0)


def edges_of(
    orders: Orders, patient_of_stay: NDArray[np.int32], options: DemandOptions, notes: list[str]
) -> tuple[float, ...]:
    """Intervals only place sittings in the stay, so the first and the last are then open-ended."""
    if options.demand == "sittings":
        chosen = options.intervals != "auto" and options.intervals != PAPER_EDGES
        return (-OPEN_END, *map(float, options.intervals if chosen else STAGES_OF_A_STAY), OPEN_END)
    return (
        _auto_edges(orders, patient_of_stay, options, notes)
        if options.intervals == "auto"
        else options.intervals
    )


def _auto_edges(
    orders: Orders, patient_of_stay: NDArray[np.int32], options: DemandOptions, notes: list[str]
) -> tuple[float, ...]:
    """The most intervals, on whole hours, with admission as an edge if both its sides hold enough.

    By the paper's rule, each holds enough patients and enough distinct items.
    """
    hour = np.floor(orders.seconds / 3600).astype(np.int64)
    patients, items = _by_hour(hour, patient_of_stay[orders.stay]), _by_hour(hour, orders.item)
    all_patients, all_items = len(set().union(*patients.values())), len(set().union(*items.values()))
    least_patients = options.interval_patients or math.ceil(SHARE_OF_PATIENTS * all_patients)
    least_items = options.interval_items or math.ceil(SHARE_OF_ITEMS * all_items)

    def ends(first: int, last: int) -> list[int]:
        found: list[int] = []
        seen_patients: set[int] = set()
        seen_items: set[int] = set()
        for now in range(first, last):
            seen_patients |= patients[now]
            seen_items |= items[now]
            if len(seen_patients) >= least_patients and len(seen_items) >= least_items:
                found.append(now + 1)
                seen_patients, seen_items = set(), set()
        return [*found[:-1], last] if found else []

    before, after = ends(FIRST_HOUR, 0), ends(0, LAST_HOUR)
    edges = before + after if before and after else ends(FIRST_HOUR, LAST_HOUR)
    if not edges:
        notes.append(
            "Even one interval holds fewer patients or items than --interval-patients and --interval-items "
            "ask for, so there is only one."
        )
    return tuple(map(float, [FIRST_HOUR, *(edges or [LAST_HOUR])]))


def _by_hour(hour: NDArray[np.int64], values: NDArray[np.int32]) -> dict[int, set[int]]:
    width = int(values.max()) + 1
    hours, found = np.divmod(distinct(hour * width + values), width)
    return {now: set(found[hours == now].tolist()) for now in range(FIRST_HOUR, LAST_HOUR)}
