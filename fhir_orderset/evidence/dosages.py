"""The dosages that a line offers: each one whole, common, and with enough people behind it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.study import Study
from fhir_orderset.model.demands import count_patients, distinct
from fhir_orderset.records import ABSENT, Amount, Concept, Dosage, Orders
from fhir_orderset.result import CommonDosage, NoDosage

MOST_CHOICES = 3
LEAST_SHARE = 0.1
"""Of a line's orders, for a dosage to be one of its choices or a route one of its routes."""
LEAST_COVER = 1 / 3
"""Of a line's orders, for its choices together to pass as its usual dosages."""

Thing = TypeVar("Thing", bound=Hashable)


class Dosing(NamedTuple):
    choices: list[CommonDosage]
    why_none: NoDosage | None
    routes: list[Concept]


class _Use(NamedTuple, Generic[Thing]):
    thing: Thing
    patients: int
    orders: int


@dataclass(frozen=True)
class Dosages:
    """Of the orders placed when one set is open."""

    study: Study
    orders: Orders
    patient_of_stay: NDArray[np.int32]
    min_patients: int

    def of(self, item: int) -> Dosing:
        """The parts of a dosage count only together: the commonest of each could be a wrong mixture."""
        own = self.orders.item == item
        numbers, number = np.unique(self.orders.dosage[own], return_inverse=True)
        dosages = [self._carried(item, each) for each in numbers.tolist()]
        patient, total = self.patient_of_stay[self.orders.stay[own]], len(number)

        def common(part: Callable[[Dosage], Thing | None]) -> list[_Use[Thing]]:
            uses = _uses([part(dosage) for dosage in dosages], number, patient)
            return [u for u in uses if u.patients >= self.min_patients and u.orders >= LEAST_SHARE * total]

        routes = [use.thing for use in common(lambda dosage: dosage.route)]
        choices = _choices(common(lambda dosage: None if dosage.withheld or dosage == Dosage() else dosage))
        reasons: Counter[NoDosage] = Counter()
        for dosage, orders in zip(dosages, np.bincount(number).tolist(), strict=True):
            reasons[dosage.withheld or ("not_stated" if dosage == Dosage() else "varied")] += orders
        withheld = total - reasons["varied"] - reasons["not_stated"]
        if choices and sum(use.orders for use in choices) >= LEAST_COVER * total and 2 * withheld <= total:
            shown = [CommonDosage(dosage=d, patients=n, share=round(k / total, 4)) for d, n, k in choices]
            return Dosing(shown, None, routes)
        if 2 * withheld > total:
            del reasons["varied"], reasons["not_stated"]
        return Dosing([], max(sorted(reasons), key=reasons.__getitem__, default="not_stated"), routes)

    def _carried(self, item: int, number: int) -> Dosage:
        """An order's dosage as it holds for this item. A mixture's may belong to its carrier."""
        dosage = Dosage() if number == ABSENT else self.study.dosages[number]
        about = self.study.items[item]
        if any(map(dosage.is_drip_without_rate, (about.name, *about.aliases))):
            return dosage.withhold("no_rate")
        if not about.ingredients:
            doses = [step.amount for step in dosage.instructions if step.amount and not step.rate]
            is_carrier = self.study.facts[item].has_carrier and _gives_a_bag(dosage, doses)
            return dosage.withhold("carrier") if is_carrier else dosage
        amounts = [part for step in dosage.instructions for part in (step.amount, step.rate) if part]
        if _gives_a_bag(dosage, amounts):
            return dosage.withhold("carrier")
        return (
            dosage.withhold("mixture")
            if amounts and (item in self._muddled or len(self._muddled) > 1)
            else dosage
        )

    @cached_property
    def _muddled(self) -> set[int]:
        """The mixtures that were ordered with one number both as a volume and not, as 200 mL and 200 mg.

        Their source takes the number from one ingredient and the unit from another, as MIMIC does. Where it
        does so for several, no mixture's dose can be trusted.
        """
        is_mixture, count = np.array([bool(i.ingredients) for i in self.study.items]), len(self.study.dosages)
        seen: defaultdict[tuple[int, float], set[bool]] = defaultdict(set)
        for orders in (cohort.timeline.orders for cohort in self.study.cohorts):
            own = is_mixture[orders.item] & (orders.dosage != ABSENT)
            for pair in distinct(orders.item[own].astype(np.int64) * count + orders.dosage[own]).tolist():
                if amount := self.study.dosages[pair % count].amount:
                    seen[pair // count, amount.value].add(amount.millilitres is None)
        return {item for (item, _), kinds in seen.items() if len(kinds) > 1}


def _gives_a_bag(dosage: Dosage, amounts: list[Amount]) -> bool:
    """A compounded mouthwash or cream is measured by volume, and none of it is a mere carrier."""
    has_no_bag = bool(dosage.routes) and set(dosage.routes) <= {"oral", "tube", "topical", "rectal"}
    return not has_no_bag and any(amount.millilitres is not None for amount in amounts)


def _uses(
    things: list[Thing | None], number: NDArray[np.intp], patient: NDArray[np.int32]
) -> list[_Use[Thing]]:
    """Each thing with its patients and orders, commonest first. Those that differ only in case are one."""
    spellings: defaultdict[str, list[int]] = defaultdict(list)
    for at, thing in enumerate(things):
        if thing is not None:
            spellings[repr(thing).casefold()].append(at)
    orders = np.bincount(number)
    group = np.full(len(things), len(spellings))
    for place, members in enumerate(spellings.values()):
        group[members] = place
    patients = count_patients(patient, group[number], len(spellings) + 1)
    uses = [
        _Use(thing, int(patients[place]), int(orders[members].sum()))
        for place, members in enumerate(spellings.values())
        if (thing := things[max(members, key=orders.__getitem__)]) is not None
    ]
    return sorted(uses, key=lambda use: (-use.patients, -use.orders, repr(use.thing)))


def _choices(uses: list[_Use[Dosage]]) -> list[_Use[Dosage]]:
    """A dosage that names no dose is no alternative to another."""
    if uses and not _has_dose(uses[0].thing):
        return uses[:1]
    return [use for use in uses if _has_dose(use.thing)][:MOST_CHOICES]


def _has_dose(dosage: Dosage) -> bool:
    return all(step.dose for step in dosage.instructions)
