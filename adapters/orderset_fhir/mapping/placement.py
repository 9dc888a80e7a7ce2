"""Which stay each order belongs to."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.records import ABSENT
from orderset_fhir.mapping.clock import DAY, HOUR
from orderset_fhir.mapping.interning import Numbering
from orderset_fhir.mapping.references import Context
from orderset_fhir.mapping.stays import Census

NO_STAY, NOT_A_STAY, UNTIMED_STAY, IN_CYCLE = range(-4, 0)
REASONS = {
    NO_STAY: "no_stay_found",
    NOT_A_STAY: "encounter_not_a_stay",
    UNTIMED_STAY: "stay_without_time",
    IN_CYCLE: "cycle",
}


class Placement:
    def __init__(self, census: Census, first_hour: float) -> None:
        """An order is matched by time from a day before admission, or from `first_hour` if that is finite."""
        self._census = census
        self._lead = max(DAY, -first_hour * HOUR) if np.isfinite(first_hour) else DAY
        timed = (id_ for id_ in census.stays if census.encounters[id_].timed)
        self.stays = sorted(
            timed, key=lambda id_: (census.patient_of[id_], census.encounters[id_].start, id_)
        )
        self._numbers = dict.fromkeys(census.stays, UNTIMED_STAY) | {s: n for n, s in enumerate(self.stays)}
        self._patients = Numbering[str]()
        self._patient = self._patients.numbers(census.patient_of[id_] for id_ in self.stays)
        self.start = np.array([census.encounters[id_].start for id_ in self.stays])
        self._end = np.array([census.encounters[id_].end for id_ in self.stays])

    def place(
        self, contexts: Sequence[Context], context: NDArray[np.int32], time: NDArray[np.float64]
    ) -> NDArray[np.int32]:
        """For each order, a number in `stays` or a key of `REASONS`."""
        named = np.array([self._named(each) for each in contexts], np.int32).reshape(-1, 2)
        stay: NDArray[np.int32] = named[:, 0][context]
        rows = np.flatnonzero((named[:, 1] != ABSENT)[context] & np.isfinite(time))
        if len(rows):
            found = self._by_time(named[:, 1][context[rows]], time[rows])
            stay[rows] = np.where(found == NO_STAY, stay[rows], found)
        return stay

    def _named(self, context: Context) -> tuple[int, int]:
        """The stay that the context names, or why none, and its patient if time may still find one."""
        census, patient, failing = self._census, self._census.patient(context.patient), NO_STAY
        if (id_ := census.find(context.encounter, context.patient)) is not None:
            if (top := census.top[id_]) is None:
                return IN_CYCLE, ABSENT
            if top in self._numbers:
                return self._numbers[top], ABSENT
            if top not in census.orphans:
                failing = NOT_A_STAY
                if not census.is_emergency_visit(top):
                    return failing, ABSENT
            patient = patient if patient in self._patients else census.patient_of[top]
        return failing, self._patients.get(patient, ABSENT)

    def _by_time(self, patient: NDArray[np.int32], time: NDArray[np.float64]) -> NDArray[np.int32]:
        """The patient's latest stay that is under way, else one that begins within the lead."""
        # Complex numbers sort by their real part and then by their imaginary part.
        after = np.searchsorted(self._patient + 1j * self.start, patient + 1j * time, side="right")
        coming = after.clip(max=len(self.stays) - 1)
        soon = (after == coming) & (self._patient[coming] == patient)
        soon &= self.start[coming] - time <= self._lead
        stay = np.where(soon, coming, NO_STAY).astype(np.int32)
        rows, earlier = np.arange(len(time)), after - 1
        while len(rows):
            theirs = (earlier >= 0) & (self._patient[earlier] == patient[rows])
            rows, earlier = rows[theirs], earlier[theirs]
            end = self._end[earlier]
            # A stay that was never closed gives way to the next one.
            superseded = np.isinf(end) & (soon[rows] | (earlier < after[rows] - 1))
            within = (time[rows] <= end) & ~superseded
            stay[rows[within]] = earlier[within]
            rows, earlier = rows[~within], earlier[~within] - 1
        return stay
