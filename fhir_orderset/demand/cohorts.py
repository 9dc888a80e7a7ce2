"""Which stays belong together: cohorts named in the config, or one for each value of a trait."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.options import DemandOptions
from fhir_orderset.demand.privacy import Gate
from fhir_orderset.profiles import Coefficients
from fhir_orderset.records import Concept, Stay, fold
from fhir_orderset.settings import CohortRule, Trait

_VALUES: dict[Trait, Callable[[Stay], Sequence[Concept]]] = {
    "diagnosis": lambda stay: stay.diagnoses,
    "service": lambda stay: stay.services,
    "class": lambda stay: stay.classes,
    "cohort": lambda stay: [Concept(stay.cohort)] if stay.cohort else [],
}


@dataclass(frozen=True)
class Selection:
    name: str
    stays: NDArray[np.bool_]
    by: Trait | None = None
    codes: list[Concept] = field(default_factory=list)
    workload: str | Coefficients | None = None
    named: bool = True
    """False for the one cohort of a job that asks for none."""


def select_cohorts(
    stays: Sequence[Stay], options: DemandOptions, value_sets: Mapping[str, Sequence[Concept]], gate: Gate
) -> list[Selection]:
    """Named cohorts may overlap. `value_sets` holds the codes of each cohort that has one, by its name."""
    if options.split_by:
        return _split(stays, options.split_by, gate)
    if options.cohorts:
        return [_named(stays, rule, value_sets.get(rule.name, ())) for rule in options.cohorts]
    return [Selection("all", np.ones(len(stays), np.bool_), named=False)]


def _named(stays: Sequence[Stay], rule: CohortRule, value_set: Sequence[Concept]) -> Selection:
    conditions: dict[Trait, list[Concept]] = {
        "diagnosis": [_concept(text) for text in rule.diagnosis],
        "service": [_concept(text) for text in rule.service],
        "class": [_concept(text) for text in rule.encounter_class],
        "cohort": [Concept(text) for text in rule.cohort],
    }
    members = {(concept.system, _plain(concept.code)) for concept in value_set}

    def fits(trait: Trait, value: Concept) -> bool:
        if (
            trait == "diagnosis"
            and {(value.system, _plain(value.code)), (None, _plain(value.code))} & members
        ):
            return True
        return any(_fits(value, wanted, prefix=trait == "diagnosis") for wanted in conditions[trait])

    given = [
        trait for trait, wanted in conditions.items() if wanted or (trait == "diagnosis" and rule.value_set)
    ]
    chosen = np.ones(len(stays), np.bool_)
    for trait in given:
        fitting = {
            value for value in {v for stay in stays for v in _VALUES[trait](stay)} if fits(trait, value)
        }
        chosen &= np.array([not fitting.isdisjoint(_VALUES[trait](stay)) for stay in stays], np.bool_)
    if not given:
        return Selection(rule.name, chosen, workload=rule.workload)
    return Selection(rule.name, chosen, given[0], [*conditions[given[0]], *value_set], rule.workload)


def _split(stays: Sequence[Stay], trait: Trait, gate: Gate) -> list[Selection]:
    """A stay with several values goes with the one that most stays have, so that no stay counts twice."""
    values = [
        {_category(value) if trait == "diagnosis" else value for value in _VALUES[trait](s)} for s in stays
    ]
    counts = Counter(label for found in values for label in {_identity(value) for value in found})
    leading = [sorted(found, key=lambda v: (-counts[_identity(v)], repr(v)))[:1] for found in values]
    members: defaultdict[str, list[int]] = defaultdict(list)
    for number, first in enumerate(leading):
        for value in first:
            members[_identity(value)].append(number)
    shown, selections = gate.of_stays(leading), list[Selection]()
    for identity in sorted(members, key=lambda identity: (-len(members[identity]), identity)):
        said = {(value, stays[number].patient) for number in members[identity] for value in shown[number]}
        people = Counter(value for value, _ in said)
        value = min(people, key=lambda v: (-people[v], not v.text, repr(v)), default=Concept())
        name = (
            f"{value.label} ({identity})" if any(s.name == value.label for s in selections) else value.label
        )
        chosen = np.zeros(len(stays), np.bool_)
        chosen[members[identity]] = True
        selections.append(Selection(name, chosen, trait, [value]))
    return selections


def _identity(value: Concept) -> str:
    return fold(value.code or value.text)


def _category(diagnosis: Concept) -> Concept:
    """An ICD code's first three characters. Other systems have no meaningful prefixes."""
    system = (diagnosis.system or "").casefold()
    if "icd" not in system or not diagnosis.code:
        return diagnosis
    return Concept(system=diagnosis.system, code=_plain(diagnosis.code)[:3].upper())


def _concept(text: str) -> Concept:
    system, _, code = text.rpartition("|")
    return Concept(system=system or None, code=code.strip().removesuffix("*"))


def _fits(value: Concept, wanted: Concept, *, prefix: bool) -> bool:
    if wanted.system and wanted.system != value.system:
        return False
    if prefix:
        return _plain(value.code).startswith(_plain(wanted.code))
    return fold(wanted.label) in (fold(value.code or ""), fold(value.text))


def _plain(code: str | None) -> str:
    """ICD codes are written with and without their dot."""
    return fold(code or "").replace(".", "")
