"""Those for whom one set is opened, and what they say about each of its lines."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.study import Study
from fhir_orderset.demand.timeline import Timeline
from fhir_orderset.evidence.dosages import Dosages, Dosing
from fhir_orderset.evidence.habits import Habits
from fhir_orderset.model.best_use import NONE, OFF, ON
from fhir_orderset.model.demands import Demands, count_patients
from fhir_orderset.result import Line

MAIN_SHARE_OF_OPENINGS = 0.9


@dataclass(frozen=True)
class Openers:
    """Every count of patients that leaves here is None if it is below `min_patients`."""

    study: Study
    timeline: Timeline
    rows: NDArray[np.int64]
    min_patients: int

    @cached_property
    def demands(self) -> Demands:
        return self.timeline.demands.take(self.rows)

    @cached_property
    def patients(self) -> int | None:
        return self.shown(len(np.unique(self.demands.patient)))

    @property
    def openings(self) -> int | None:
        return len(self.rows) if self.patients else None

    @property
    def patients_needing(self) -> NDArray[np.int64]:
        return self.demands.patients_per_item

    @cached_property
    def openings_needing(self) -> NDArray[np.int64]:
        return np.bincount(self.demands.items, minlength=self.demands.n_items)

    def shown(self, patients: int) -> int | None:
        return int(patients) if patients >= self.min_patients else None

    def tells_of_few(self, item: int) -> bool:
        """Whether a figure that is worked out for this line would give away a count that is not shown."""
        return not self.patients or 0 < self.patients_needing[item] < self.min_patients

    def by_interval(self) -> list[float | None]:
        """Shares are withheld, the smallest first, until what they leave over has enough patients."""
        demands, count = self.demands, self.demands.n_intervals
        reported = self.timeline.reported_in[demands.interval]
        openings = np.bincount(reported, minlength=count)
        patients = count_patients(demands.patient, reported, count)
        withheld = (patients > 0) & (patients < self.min_patients)
        for interval in np.argsort(openings, kind="stable"):
            if 0 < len(np.unique(demands.patient[withheld[reported]])) < self.min_patients:
                withheld[interval] |= openings[interval] > 0
        withheld |= self.timeline.reported_in != np.arange(count)
        return [
            None if hidden else round(share, 4)
            for hidden, share in zip(withheld, openings / max(len(self.rows), 1), strict=True)
        ]

    def used_in(self) -> list[int]:
        """The fewest intervals that hold most openings."""
        if not self.patients:
            return []
        counts = np.bincount(self.demands.interval)
        busiest = np.argsort(-counts, kind="stable")
        enough = np.searchsorted(np.cumsum(counts[busiest]), MAIN_SHARE_OF_OPENINGS * len(self.rows))
        return sorted(busiest[: enough + 1].tolist())

    def line(self, item: int, on: bool, saves: NDArray[np.float64], *, dosed: bool = True) -> Line:
        """`saves` is the saving with the line in each state, from any one baseline."""
        about, patients = self.study.items[item], self.shown(self.patients_needing[item])
        saves = np.zeros_like(saves) if self.tells_of_few(item) else saves
        own, other = (ON, OFF) if on else (OFF, ON)
        dosing = self._dosages.of(item) if dosed and about.kind == "medication" else Dosing([], None, [])
        return Line(
            item=about.key,
            code=about.code,
            system=about.system,
            display=about.name,
            kind=about.kind,
            coded=about.coded,
            ingredients=list(about.ingredients),
            on=on,
            may_be_on=item not in self.study.rules.never_on,
            patients=patients,
            share=round(patients / self.patients, 4) if patients and self.patients else None,
            share_of_openings=round(self.openings_needing[item] / len(self.rows), 4) if patients else None,
            saving=round(saves[own] - saves[NONE], 4),
            switch_cost=round(saves[own] - saves[other], 4),
            dosage=dosing.choices[0].dosage if dosing.choices else None,
            dosages=dosing.choices,
            why_no_dosage=dosing.why_none,
            routes=dosing.routes,
            flags=["habit"] if patients and self.habit([item]) else [],
        )

    def habit(self, items: Iterable[int]) -> bool | None:
        return None if self.timeline.orders.clinician is None else self._habits.of(items)

    @cached_property
    def _habits(self) -> Habits:
        return Habits(self.study.staff, self.timeline.orders_of(self.rows), self.timeline.n_items)

    @cached_property
    def _dosages(self) -> Dosages:
        orders = self.timeline.orders_of(self.rows)
        return Dosages(self.study, orders, self.timeline.patient_of_stay, self.min_patients)
