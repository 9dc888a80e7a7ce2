"""The service, diagnosis or time that marks out those who open a set."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import bdtrc

from fhir_orderset.demand.study import Study
from fhir_orderset.demand.timeline import Timeline
from fhir_orderset.records import Concept
from fhir_orderset.result import Marker

LEAST_SHARE, LEAST_LIFT, CHANCE = 0.6, 2.0, 0.01
"""A marker holds for most openings, twice as often as for all demands, and beyond chance."""
LEAST_SHARE_TO_STAY, LEAST_LIFT_TO_STAY = 0.5, 1.5
"""The last run's markers need less, so that a title does not come and go with the month's patients."""

_TIMES = (
    ("before admission", -np.inf, 0),
    ("on admission", -np.inf, 6),
    ("on the first day", 0, 24),
    ("after the first day", 24, np.inf),
)
"""By the hours from admission to a demand's first order."""


class _Trait(NamedTuple):
    by: Literal["service", "diagnosis", "time"]
    concept: Concept


@dataclass(frozen=True)
class Markers:
    study: Study
    timeline: Timeline
    min_patients: int

    def of(self, rows: NDArray[np.int64], earlier: Collection[Marker] = ()) -> list[Marker]:
        """The strongest of each kind for the set that these demands open, strongest first."""
        traits, people = self._traits, len(np.unique(self.timeline.demands.patient[rows]))
        if people < self.min_patients:
            return []
        share, usual = self._shares(rows), self._usual
        # One person's openings are not independent, so people are what counts against chance.
        chance = bdtrc(np.floor(share * people) - 1, people, usual) * np.count_nonzero(usual * people >= 1)
        new = (share >= LEAST_SHARE) & (share >= LEAST_LIFT * usual) & (chance < CHANCE)
        kept = {_Trait(marker.by, marker.concept) for marker in earlier}
        holds = np.flatnonzero(
            (share >= LEAST_SHARE_TO_STAY) & (share >= LEAST_LIFT_TO_STAY * usual)
        ).tolist()
        found: dict[str, Marker] = {}
        for n in sorted(holds, key=lambda n: (traits[n] not in kept, usual[n] - share[n], repr(traits[n]))):
            patients = self._patients(n, rows)
            if (new[n] or traits[n] in kept) and patients >= self.min_patients:
                marker = Marker(
                    by=traits[n].by,
                    concept=traits[n].concept,
                    patients=patients,
                    share=round(share[n], 4),
                    share_of_all=round(usual[n], 4),
                )
                found.setdefault(marker.by, marker)
        return sorted(found.values(), key=lambda marker: (marker.share_of_all - marker.share, marker.by))

    def may_name(self, marker: Marker) -> bool:
        """Whether enough of the cohort's people still stand behind an earlier run's marker."""
        trait, everyone = _Trait(marker.by, marker.concept), np.arange(len(self._hours))
        return (
            trait in self._traits and self._patients(self._traits.index(trait), everyone) >= self.min_patients
        )

    @cached_property
    def _of_stays(self) -> tuple[list[_Trait], csr_array]:
        """The traits, and which of them each stay of the cohort has."""
        numbers: defaultdict[_Trait, int] = defaultdict(lambda: len(numbers))
        service, diagnosis = cache(partial(_Trait, "service")), cache(partial(_Trait, "diagnosis"))
        stays: list[int] = []
        columns: list[int] = []
        for stay in np.unique(self.timeline.stay).tolist():
            traits = self.study.traits[stay]
            own = {numbers[t] for t in (*map(service, traits.services), *map(diagnosis, traits.diagnoses))}
            stays += [stay] * len(own)
            columns += own
        shape = len(self.study.traits), len(numbers)
        places = np.array(stays, np.int64), np.array(columns, np.int64)
        return list(numbers), csr_array((np.ones(len(stays)), places), shape)

    @cached_property
    def _traits(self) -> list[_Trait]:
        return [*(_Trait("time", Concept(name)) for name, _, _ in _TIMES), *self._of_stays[0]]

    @cached_property
    def _hours(self) -> NDArray[np.float64]:
        return self.timeline.orders.seconds[self.timeline.first_order[:-1]] / 3600

    @cached_property
    def _stay(self) -> NDArray[np.int32]:
        return self.timeline.stay

    @cached_property
    def _usual(self) -> NDArray[np.float64]:
        return self._shares(np.arange(len(self._hours)))

    def _times(self, rows: NDArray[np.int64]) -> Iterator[NDArray[np.bool_]]:
        return ((self._hours[rows] >= start) & (self._hours[rows] < end) for _, start, end in _TIMES)

    def _shares(self, rows: NDArray[np.int64]) -> NDArray[np.float64]:
        demands = np.bincount(self._stay[rows], minlength=len(self.study.traits))
        counts = [*(inside.sum() for inside in self._times(rows)), *(demands @ self._of_stays[1])]
        return np.array(counts, np.float64) / len(rows)

    def _patients(self, trait: int, rows: NDArray[np.int64]) -> int:
        if trait < len(_TIMES):
            has = list(self._times(rows))[trait]
        else:
            has = self._of_stays[1][:, [trait - len(_TIMES)]].toarray()[self._stay[rows], 0] > 0
        return len(np.unique(self.timeline.demands.patient[rows[has]]))
