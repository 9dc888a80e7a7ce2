"""What may be shown of an extract's items, dosages, roles, services and diagnoses."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.current_sets import MatchedSet
from fhir_orderset.demand.options import DemandOptions
from fhir_orderset.demand.privacy.crowd import Crowd, Mask
from fhir_orderset.demand.privacy.items import shown_items
from fhir_orderset.records import ABSENT, Clinician, Concept, Dosage, Extract, Item, fold


@dataclass(frozen=True)
class Gate:
    """Each method gives its records back in their order, without the strings that may not pass."""

    extract: Extract
    patient: NDArray[np.int32]
    """Of each stay."""
    counted: Mask
    """The orders within the window and the hours. Only their patients stand behind a string."""
    options: DemandOptions

    @cached_property
    def crowd(self) -> Crowd:
        return Crowd(self.patient[self.extract.orders.stay], self.options.min_patients)

    @cached_property
    def standard_dosages(self) -> list[Dosage]:
        """Before the gate, so not to be shown."""
        return [each.standard() for each in self.extract.dosages]

    def items(self, current: Sequence[MatchedSet], notes: list[str]) -> list[Item]:
        lines = {item: lines[0] for matched in reversed(current) for item, lines in matched.lines.items()}
        given = _parts(self.options.rules.merge)
        return shown_items(self.extract, self.counted, self.crowd, lines, given, notes)

    def dosages(self) -> list[Dosage]:
        """In their standard form. One with a rare word is withheld whole, as the rest is another dosage."""
        dosages, number = self.standard_dosages, self.extract.orders.dosage
        words = [set(map(fold, _words(dosage))) for dosage in dosages]
        common = self.crowd.common(words, number, self.counted & (number != ABSENT))
        return [
            dosage if own <= common else _withheld(dosage, common)
            for dosage, own in zip(dosages, words, strict=True)
        ]

    def clinicians(self) -> list[Clinician]:
        clinicians, number = self.extract.clinicians, self.extract.orders.clinician
        if number is None:
            return [replace(one, role=None) for one in clinicians]
        roles = [one.role or Concept() for one in clinicians]
        common = self.crowd.common(list(map(_folded, roles)), number, self.counted & (number != ABSENT))
        common |= _parts(role for rule in self.options.clinicians for role in rule.roles)
        return [replace(one, role=_shown(role, common)) for one, role in zip(clinicians, roles, strict=True)]

    def of_stays(self, concepts: Sequence[Sequence[Concept]]) -> list[tuple[Concept, ...]]:
        """For each stay, some of its traits. One of which nothing may be shown is left out."""
        numbers: defaultdict[Concept, int] = defaultdict(lambda: len(numbers))
        own = [[numbers[concept] for concept in some] for some in concepts]
        stay = np.repeat(np.arange(len(own)), [len(some) for some in own])
        common = Crowd(self.patient[stay], self.options.min_patients).common(
            list(map(_folded, numbers)), np.fromiter(chain.from_iterable(own), np.int32), self._stays[stay]
        )
        shown = [_shown(concept, common) for concept in numbers]
        return [tuple(filter(None, map(shown.__getitem__, some))) for some in own]

    @cached_property
    def _stays(self) -> Mask:
        return np.bincount(self.extract.orders.stay[self.counted], minlength=len(self.patient)) > 0


def _parts(keys: Iterable[str]) -> set[str]:
    return {fold(part) for key in keys for part in (key, *key.split("|", 1))}


def _strings(concept: Concept) -> Iterator[str]:
    return filter(None, (concept.text, concept.system, concept.code))


def _folded(concept: Concept) -> set[str]:
    return set(map(fold, _strings(concept)))


def _shown(concept: Concept, common: set[str]) -> Concept | None:
    text, system, code = (
        part if part and fold(part) in common else None
        for part in (concept.text, concept.system, concept.code)
    )
    return Concept(text or "", code and system, code) if text or code else None


def _words(dosage: Dosage) -> Iterator[str]:
    """All that a standard dosage takes from its source as text. The rest is written from numbers."""
    for step in dosage.instructions:
        term = step.timing.name if step.timing else None
        for concept in filter(None, (step.route, step.site, step.method, term, *step.reasons, *step.advice)):
            yield from _strings(concept)
        limits = (part for maximum in step.maxima for part in (maximum.amount, maximum.period))
        amounts = filter(None, (step.amount, step.rate, step.over, step.duration, *limits))
        yield from (amount.unit for amount in amounts if not amount.ucum)
        if step.dose and not (step.amount or step.rate):
            yield step.dose


def _withheld(dosage: Dosage, common: set[str]) -> Dosage:
    route = dosage.route if dosage.route and _folded(dosage.route) <= common else None
    return Dosage(route=route, withheld=dosage.withheld or "varied")
