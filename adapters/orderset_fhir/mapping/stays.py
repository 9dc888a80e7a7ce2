"""Which encounters are stays, and which stay each other encounter belongs to."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from fhir_orderset.records import EncounterKind
from orderset_fhir.mapping.clock import DAY
from orderset_fhir.mapping.contacts import HANDOVER, admissions, shares_a_visit
from orderset_fhir.mapping.encounter_kinds import BRIEF_VISIT, Care, Judge, Verdict
from orderset_fhir.mapping.encounters import Encounter
from orderset_fhir.mapping.references import Link

LONGEST_VISIT = 3 * DAY
"""An encounter of the emergency class that lasts longer is an admission, as MIMIC's are."""


class Census:
    """All the encounters, sorted into stays."""

    def __init__(self, encounters: Iterable[tuple[str, Encounter]], stay_classes: Sequence[str]) -> None:
        self.encounters = dict(sorted(encounters, key=lambda pair: pair[0]))
        self._by_identifier: dict[tuple[str, ...], list[str]] = defaultdict(list)
        self._patient_ids: dict[tuple[str, ...], str] = {}
        for id_, encounter in self.encounters.items():
            for system, value in encounter.identifiers:
                for identifier in {(system, value), ("", value)}:
                    self._by_identifier[identifier].append(id_)
            if encounter.patient.id and encounter.patient.identifier:
                self._patient_ids.setdefault(encounter.patient.identifier, encounter.patient.id)
        self.patient_of = {
            id_: self.patient(each.patient) or f"Encounter/{id_}" for id_, each in self.encounters.items()
        }
        self.orphans: set[str] = set()
        """Parts of an encounter that is not in the data."""
        self.top = self._tops()
        """Each encounter's top-level encounter or stay; None in or under a cycle."""
        tops = [id_ for id_, top in self.top.items() if top == id_]
        self.judge = Judge([self.encounters[id_] for id_ in tops if id_ not in self.orphans], stay_classes)
        self.verdicts = self._verdicts(tops)
        self.stays = [id_ for id_ in tops if self.verdicts[id_].is_stay]
        self._joined: dict[str, str] = {}
        """Why each encounter that no `partOf` links to its stay belongs to it."""
        self._join(self._emergency_visits(), "emergency visit that runs into a stay")
        self._join(self._further_contacts(), "overlaps or continues the patient's stay")
        self._join(self._same_visits(), "shares an identifier with the patient's stay")
        for named in self._by_identifier.values():
            if len(named) > 1 and len({self.top[id_] for id_ in named}) == 1:
                del named[1:]

    def find(self, target: Link, patient: Link | None = None) -> str | None:
        """`patient` is that of the resource which holds the reference."""
        if found := self.encounters.get(target.id):
            # An absolute reference may be to another server, where the same id is someone else's.
            own, theirs = (patient.id if patient else ""), found.patient.id
            return None if target.base and own and theirs and own != theirs else target.id
        # Several stays can share an identifier, such as an account number; then it names none of them.
        named = self._by_identifier.get(target.identifier, ())
        return named[0] if len(named) == 1 else None

    def patient(self, target: Link) -> str:
        return target.id or self._patient_ids.get(target.identifier) or "|".join(target.identifier)

    def is_emergency_visit(self, id_: str) -> bool:
        encounter = self.encounters[id_]
        care = self.judge.care[encounter.classes]
        if (self.judge.care[encounter.types] if care is Care.UNKNOWN else care) is not Care.EMERGENCY:
            return False
        return not (encounter.timed and _end(encounter) - encounter.start > LONGEST_VISIT)

    def cycle(self) -> str | None:
        """An encounter that is, through others, part of itself."""
        id_ = next((id_ for id_, top in self.top.items() if top is None), None)
        seen = set()
        while id_ is not None and id_ not in seen:
            seen.add(id_)
            id_ = self._parent(id_)
        return id_

    def kinds(self) -> list[EncounterKind]:
        stays = set(self.stays)
        patients: dict[tuple[str, bool, bool, str], list[str]] = defaultdict(list)
        for id_, top in self.top.items():
            if top is None:
                why = "in a cycle of partOf"
            elif id_ in self.verdicts:
                why = self._joined.get(id_) or self.verdicts[id_].why
            else:
                why = "linked by partOf" if top in stays else "part of an encounter that is no stay"
            label = self.judge.label(self.encounters[id_])
            patients[label, id_ in stays, top in stays, why].append(self.patient_of[top or id_])
        return [
            EncounterKind(label, "stay" if own else "part" if within else "other", why, len(p), len(set(p)))
            for (label, own, within, why), p in sorted(patients.items())
        ]

    def _parent(self, id_: str) -> str | None:
        encounter = self.encounters[id_]
        if not encounter.part_of:
            return None
        if (parent := self.find(encounter.part_of, encounter.patient)) is None:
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

    def _verdicts(self, tops: list[str]) -> dict[str, Verdict]:
        wholes = {top for id_, top in self.top.items() if self._is_inpatient(self.encounters[id_])}
        verdicts = {
            id_: Verdict(False, "part of an encounter that is not in the input")
            if id_ in self.orphans
            else self.judge.verdict(self.encounters[id_], has_inpatient_part=id_ in wholes)
            for id_ in tops
        }
        if any(verdict.is_stay for verdict in verdicts.values()):
            return verdicts
        # A day hospital has nothing longer.
        lone = Verdict(True, "has a hospitalization, and the source holds nothing longer")
        return {id_: lone if verdict == BRIEF_VISIT else verdict for id_, verdict in verdicts.items()}

    def _is_inpatient(self, encounter: Encounter) -> bool:
        return self.judge.care[encounter.classes] is Care.INPATIENT

    def _stays_by_patient(self) -> dict[str, list[str]]:
        stays_of = defaultdict(list)
        for id_ in sorted(self.stays, key=lambda id_: (self.encounters[id_].start, id_)):
            stays_of[self.patient_of[id_]].append(id_)
        return stays_of

    def _join(self, stay_of: dict[str, str], why: str) -> None:
        if not stay_of:
            return
        for id_, top in self.top.items():
            while top in stay_of:
                top = self.top[id_] = stay_of[top]
        self.stays = [id_ for id_ in self.stays if id_ not in stay_of]
        self._joined |= dict.fromkeys(stay_of, why)

    def _emergency_visits(self) -> dict[str, str]:
        stays_of, joined = self._stays_by_patient(), {}
        for id_ in self.verdicts:
            if self.encounters[id_].timed and self.is_emergency_visit(id_):
                stays = stays_of.get(self.patient_of[id_], ())
                if admission := next((stay for stay in stays if self._runs_into(id_, stay)), None):
                    joined[id_] = admission
        return joined

    def _runs_into(self, visit_id: str, stay_id: str) -> bool:
        visit, stay = self.encounters[visit_id], self.encounters[stay_id]
        # Of two emergency encounters only the one that ends later can be the admission, so none is its own.
        if self.is_emergency_visit(stay_id) and (_end(stay), stay_id) <= (_end(visit), visit_id):
            return False
        return stay.start <= _end(visit) + HANDOVER and visit.start < _end(stay)

    def _further_contacts(self) -> dict[str, str]:
        """Also stretches each stay over the contacts that it takes in."""
        joined: dict[str, str] = {}
        for stays in self._stays_by_patient().values():
            if len(stays) == 1:
                continue
            for (first, *others), whole in admissions(stays, self.encounters, self._is_inpatient):
                self.encounters[first] = whole
                joined |= dict.fromkeys(others, first)
        return joined

    def _same_visits(self) -> dict[str, str]:
        """Encounters that are no stay themselves, such as an operation or a ward with a class of its own."""
        others = [id_ for id_, verdict in self.verdicts.items() if not verdict.is_stay]
        if not others:
            return {}
        stays_of, joined = self._stays_by_patient(), {}
        for id_ in others:
            other = self.encounters[id_]
            if self.top[id_] == id_ and other.happened and not other.modified:
                for stay in stays_of.get(self.patient_of[id_], ()):
                    whole = self.encounters[stay]
                    closed = max(whole.end, other.end) < math.inf
                    if (closed or set(whole.visits) & set(other.visits)) and shares_a_visit(
                        whole, other, HANDOVER
                    ):
                        joined[id_] = stay
        return joined


def _end(encounter: Encounter) -> float:
    """One that was never closed is taken to last a day, or it would take in every later visit."""
    return encounter.end if encounter.end < math.inf else encounter.start + DAY
