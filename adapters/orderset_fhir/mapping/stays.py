"""Which encounters are stays, and which stay each other encounter belongs to."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from fhir_orderset.records import Concept, fold, item_key
from orderset_fhir.mapping.clock import DAY, HOUR
from orderset_fhir.mapping.encounters import Encounter
from orderset_fhir.mapping.interning import Memo
from orderset_fhir.mapping.references import Link

_INPATIENT = frozenset({"imp", "acute", "nonac", "inpatient", "inpatient encounter"})
_EMERGENCY = frozenset({"emer", "emergency"})

HANDOVER = HOUR
"""The longest gap between the end of an emergency visit and the admission that it runs into."""
LONGEST_VISIT = 3 * DAY
"""An encounter of the emergency class that lasts longer is an admission, as MIMIC's are."""


class Census:
    """All the encounters, sorted into stays."""

    def __init__(self, encounters: Iterable[tuple[str, Encounter]], stay_classes: Sequence[str]) -> None:
        self.encounters = dict(sorted(encounters, key=lambda pair: pair[0]))
        self._names = Memo(_class_names)
        self._stay_classes = frozenset(map(fold, stay_classes))
        self._by_identifier: dict[tuple[str, ...], list[str]] = defaultdict(list)
        self._patient_ids: dict[tuple[str, ...], str] = {}
        for id_, encounter in self.encounters.items():
            for system, value in encounter.identifiers:
                for identifier in {(system, value), ("", value)}:
                    self._by_identifier[identifier].append(id_)
            if encounter.patient.id and encounter.patient.identifier:
                self._patient_ids.setdefault(encounter.patient.identifier, encounter.patient.id)
        self.orphans: set[str] = set()
        """Parts of an encounter that is not in the data."""
        self.top = self._tops()
        """Each encounter's top-level encounter or stay; None in or under a cycle."""
        self.stays = [id_ for id_, top in self.top.items() if top == id_ and self._is_stay(id_)]
        self._join_emergency_visits()

    def find(self, target: Link) -> str | None:
        if target.id in self.encounters:
            return target.id
        # Several can share an identifier, such as an account number; then it names none of them.
        named = self._by_identifier.get(target.identifier, ())
        return named[0] if len(named) == 1 else None

    def patient(self, target: Link) -> str:
        return target.id or self._patient_ids.get(target.identifier) or "|".join(target.identifier)

    def patient_of(self, id_: str) -> str:
        return self.patient(self.encounters[id_].patient) or f"Encounter/{id_}"

    def is_emergency_visit(self, id_: str) -> bool:
        encounter = self.encounters[id_]
        too_long = encounter.timed and _end(encounter) - encounter.start > LONGEST_VISIT
        return not too_long and not _EMERGENCY.isdisjoint(self._names[encounter.classes])

    def cycle(self) -> str | None:
        """An encounter that is, through others, part of itself."""
        id_ = next((id_ for id_, top in self.top.items() if top is None), None)
        seen = set()
        while id_ is not None and id_ not in seen:
            seen.add(id_)
            id_ = self._parent(id_)
        return id_

    def class_counts(self) -> Counter[str]:
        tops = (self.encounters[id_] for id_, top in self.top.items() if top == id_)
        return Counter(e.classes[0].code or e.classes[0].text if e.classes else "none" for e in tops)

    def _parent(self, id_: str) -> str | None:
        part_of = self.encounters[id_].part_of
        parent = self.find(part_of) if part_of else None
        if part_of and parent is None:
            self.orphans.add(id_)
        return None if parent == id_ else parent  # One of HL7's own R5 examples is part of itself.

    def _tops(self) -> dict[str, str | None]:
        tops: dict[str, str | None] = {}
        for id_ in self.encounters:
            path = []
            while id_ not in tops:
                tops[id_] = None  # Still None if the climb comes back here.
                path.append(id_)
                if (parent := self._parent(id_)) is None:
                    tops[id_] = id_
                else:
                    id_ = parent
            tops.update(dict.fromkeys(path, tops[id_]))
        return tops

    def _is_stay(self, id_: str) -> bool:
        encounter = self.encounters[id_]
        if not encounter.happened or id_ in self.orphans:
            return False
        names = self._names[encounter.classes]
        if self._stay_classes:
            return not self._stay_classes.isdisjoint(names)
        return encounter.has_admission or not _INPATIENT.isdisjoint(names)

    def _join_emergency_visits(self) -> None:
        stays_of = defaultdict(list)
        for id_ in sorted(self.stays, key=lambda id_: (self.encounters[id_].start, id_)):
            stays_of[self.patient_of(id_)].append(id_)
        joined: dict[str | None, str] = {}
        for id_, top in self.top.items():
            if top == id_ and self.encounters[id_].timed and self.is_emergency_visit(id_):
                stays = stays_of.get(self.patient_of(id_), ())
                if admission := next((stay for stay in stays if self._runs_into(id_, stay)), None):
                    joined[id_] = admission
        for id_, top in self.top.items():
            while top in joined:
                top = self.top[id_] = joined[top]
        self.stays = [id_ for id_ in self.stays if id_ not in joined]

    def _runs_into(self, visit_id: str, stay_id: str) -> bool:
        visit, stay = self.encounters[visit_id], self.encounters[stay_id]
        # Of two emergency encounters only the one that ends later can be the admission, so none is its own.
        if self.is_emergency_visit(stay_id) and (_end(stay), stay_id) <= (_end(visit), visit_id):
            return False
        return stay.start <= _end(visit) + HANDOVER and visit.start < _end(stay)


def _end(encounter: Encounter) -> float:
    """One that was never closed is taken to last a day, or it would take in every later visit."""
    return encounter.end if encounter.end < math.inf else encounter.start + DAY


def _class_names(classes: tuple[Concept, ...]) -> set[str]:
    return {fold(name) for c in classes for name in (c.text, c.code or "", item_key(c.system, c.code or ""))}
