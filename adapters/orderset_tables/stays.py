"""The stay of each row, and what all the tables say of each stay."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.records import ABSENT, Concept, EncounterKind, Stay, fold
from fhir_orderset.toolkit import log
from orderset_tables.cells import commonest, identifier, label, loosely
from orderset_tables.coded import Coded, Mask, combined
from orderset_tables.columns import TRAITS, plain
from orderset_tables.frame import Frame

_ICD = {"9": "http://hl7.org/fhir/sid/icd-9-cm", "10": "http://hl7.org/fhir/sid/icd-10-cm"}

Key = tuple[str, str]
"""A stay is an encounter of a patient, since some systems number each patient's visits from 1."""


class Stays:
    """Numbers every stay that a table names, in the order of their keys."""

    def __init__(self, frames: Sequence[Frame]) -> None:
        self._frames = sorted(frames, key=lambda frame: ("stays", "orders", "details").index(frame.holds))
        self._listing = [frame for frame in self._frames if frame.holds == "stays"]
        keys = dict(zip(self._frames, self._keys(), strict=True))
        self.keys: list[Key] = sorted({key for column in keys.values() for key in column.values if key[0]})
        numbers = {key: number for number, key in enumerate(self.keys)}
        self._of = {frame: column.map(lambda key: numbers.get(key, ABSENT)) for frame, column in keys.items()}
        people: dict[str, int] = {}
        self._patient = [people.setdefault(_patient(key), len(people)) for key in self.keys] + [ABSENT]
        self.admitted = self._admissions()
        """Like every array by stay, it has one more entry, which `ABSENT` picks."""

    def of(self, frame: Frame) -> NDArray[np.int32]:
        column = self._of[frame]
        return np.array(column.values, np.int32).take(column.rows)

    def patients_of(self, frame: Frame) -> Coded[int]:
        return self._of[frame].map(self._patient.__getitem__)

    def drop_strays(self, frame: Frame, classes: Sequence[str]) -> None:
        """Drops the orders whose encounter is not in a table of stays, or is there but is not a stay."""
        stay = self.of(frame)
        frame.drop("no_stay_found", stay == ABSENT)
        if self._listing:
            frame.drop("no_stay_found", ~self._named_in([(one, slice(None)) for one in self._listing])[stay])
            taken = self._named_in([(one, one.keep) for one in self._listing])
            frame.drop("encounter_not_a_stay", ~taken[stay])
        if classes and (classed := [one for one in self._frames if "encounter_class" in one]):
            fitting = self._named_in([(one, _has_class(one, classes)) for one in classed])
            frame.drop("encounter_not_a_stay", ~fitting[stay])

    def kinds(self, classes: Sequence[str]) -> list[EncounterKind]:
        """What became of the encounters in the tables of stays, where some were left out."""
        found: defaultdict[tuple[str, bool], set[int]] = defaultdict(set)
        for frame in self._listing:
            taken = frame.keep & (
                _has_class(frame, classes) if classes and "encounter_class" in frame else True
            )
            rows = combined(frame["encounter_class"].map(label), self._of[frame])
            for is_stay, mask in ((True, taken), (False, ~taken)):
                for name, stay in rows.tally(mask):
                    found[name or "no class", is_stay].add(stay)
        if all(is_stay for _, is_stay in found):
            return []
        why = {True: "listed as a stay", False: "left out by its class or the filter"}
        return [
            EncounterKind(
                name,
                "stay" if is_stay else "other",
                why[is_stay],
                len(stays),
                len({self._patient[stay] for stay in stays}),
            )
            for (name, is_stay), stays in sorted(found.items())
        ]

    def records(self, numbers: Sequence[int]) -> list[Stay]:
        """A stay with no date is taken as admitted at 0."""
        facts: defaultdict[int, Counter[tuple[str, ...]]] = defaultdict(Counter)
        for frame in self._frames:
            if any(trait in frame for trait in TRAITS):
                rows = combined(self._of[frame], *(frame[trait].map(label) for trait in TRAITS))
                for (stay, *cells), times in rows.tally(frame.keep).items():
                    facts[stay][tuple(cells)] += times
        uses = Counter(self.keys[number][0] for number in numbers)
        admitted = np.nan_to_num(self.admitted).tolist()
        return [_stay(self.keys[at], uses[self.keys[at][0]] > 1, admitted[at], facts[at]) for at in numbers]

    def _keys(self) -> Iterator[Coded[Key]]:
        """Each table's keys, spelled as the tables before it spell them."""
        patients: dict[str, set[str]] = {}
        spelled: list[Coded[Key]] = []
        for frame in self._frames:
            frame.refuse_rounded(["encounter", "patient"])
            pairs = combined(frame["encounter"].map(identifier), frame["patient"].map(identifier))
            encounters = _Spellings(set(patients))
            people = _Spellings({person for found in patients.values() for person in found})
            keys = [(encounters.of(encounter), people.of(person)) for encounter, person in pairs.values]
            # One table may give the record number and another the database's own id.
            if people.known.isdisjoint(person for _, person in keys) and self._may_differ(frame):
                keys = [(encounter, "" if patients.get(encounter) else person) for encounter, person in keys]
            for encounter, person in keys:
                if frame.holds != "details" or not patients.get(encounter):
                    patients.setdefault(encounter, set()).update([person] if person else [])
            spelled.append(Coded(keys, pairs.rows))
        only = {encounter: min(found) for encounter, found in patients.items() if len(found) == 1}
        return (column.map(lambda key: (key[0], key[1] or only.get(key[0], ""))) for column in spelled)

    def _may_differ(self, frame: Frame) -> bool:
        """Tables of orders with like headers may just be of different patients."""

        def title(one: Frame) -> str:
            return plain(one.grid.header[at]) if (at := one.grid.positions.get("patient")) is not None else ""

        return frame.holds != self._frames[0].holds or title(frame) != title(self._frames[0])

    def _named_in(self, parts: Sequence[tuple[Frame, Mask | slice]]) -> Mask:
        named = np.zeros(len(self.keys) + 1, np.bool_)
        for frame, rows in parts:
            named[self.of(frame)[rows]] = True
        return named

    def _admissions(self) -> NDArray[np.float64]:
        """The earliest on any row of a stay, since reports often give it only once. Tables of stays win."""
        admitted = np.full(len(self.keys) + 1, np.nan)
        for listing in (True, False):
            earliest, latest = np.full_like(admitted, np.nan), np.full_like(admitted, np.nan)
            for frame in self._frames:
                if "admitted" in frame and (frame.holds == "stays") == listing:
                    stay, times = self.of(frame)[frame.keep], frame.times["admitted"][0][frame.keep]
                    np.fmin.at(earliest, stay, times)
                    np.fmax.at(latest, stay, times)
            if differing := int((np.isnan(admitted) & (latest > earliest))[:-1].sum()):
                log.warning("%d stays have more than one time of admission; the earliest is used.", differing)
            admitted = np.where(np.isnan(admitted), earliest, admitted)
        return admitted


class _Spellings:
    """Finds an id among the known ones, also where it has lost or gained leading zeros."""

    def __init__(self, known: set[str]) -> None:
        self.known = known
        counts = Counter(map(loosely, known))
        self._loose = {near: key for key in known if counts[near := loosely(key)] == 1}

    def of(self, key: str) -> str:
        return key if key in self.known else self._loose.get(loosely(key), key)


def _has_class(frame: Frame, classes: Sequence[str]) -> Mask:
    wanted = {fold(name.rpartition("|")[2]) for name in classes}
    return frame["encounter_class"].flag(lambda cell: fold(identifier(cell)) in wanted)


def _patient(key: Key) -> str:
    return key[1] or f"encounter/{key[0]}"


def _stay(key: Key, shares_encounter: bool, admitted: float, facts: Counter[tuple[str, ...]]) -> Stay:
    cohorts: Counter[str] = Counter()
    services, classes, diagnoses = set(), set(), set()
    for (cohort, service, encounter_class, cell, system, name), rows in facts.items():
        cohorts[cohort] += rows
        services.add(service)
        classes.add(encounter_class)
        codes = [code.strip() for code in re.split("[;,|]", cell) if code.strip()] or [name] * bool(name)
        system = _ICD.get(fold(identifier(system)).removeprefix("icd").strip(" -"), system)
        diagnoses |= {(code, system, name if len(codes) == 1 else "") for code in codes}
    return Stay(
        id=f"{key[1]}/{key[0]}" if shares_encounter else key[0],
        patient=_patient(key),
        admitted=admitted,
        cohort=commonest(cohorts) or None,
        classes=tuple(Concept(name, code=name) for name in sorted(classes) if name),
        services=tuple(Concept(name, code=name) for name in sorted(services) if name),
        diagnoses=tuple(Concept(name, system or None, code) for code, system, name in sorted(diagnoses)),
    )
