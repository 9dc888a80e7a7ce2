"""How a medication was ordered."""

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from fhir_orderset.records.amounts import Amount
from fhir_orderset.records.concept import Concept
from fhir_orderset.records.frequencies import read_frequency, says_as_needed
from fhir_orderset.records.routes import INFUSION, PIGGYBACK, PUMP, coded_route, is_no_route, known_route
from fhir_orderset.records.timing import Timing

Withheld = Literal[
    "unclear_amount",
    "unclear_timing",
    "unclear_route",
    "free_text",
    "set_elsewhere",
    "calculated",
    "carrier",
    "mixture",
    "no_rate",
    "unsupported",
    "varied",
]
"""Why an order's dosage cannot be carried with its meaning intact. `varied` is for a wording that too
few people share."""

_DAY = 86400
_PATCH = ("transdermal",)
_ZERO = re.compile(r"0+([.,]0*)?(?![\d.,]|\s*-)")
_DRIP = re.compile(r"\b(?:[ck]ontinu|drip|dauer)", re.IGNORECASE)
_BAG = re.compile(r"([\d,.]+ ?[a-z]+)(?: in\b| ?/ ?(?:[5-9]\d|\d{3,4}) ?ml)", re.IGNORECASE)
"""What a product's name says that its bag holds, as in "100 units/100 mL" or "4 mg in saline"."""
_INFUSED_MILLILITRES = 100
"""From this volume up, nothing is given by vein in one push."""


@dataclass(frozen=True, slots=True)
class Maximum:
    """The most that may be given in each `period`, or in one dose where there is no period."""

    amount: Amount
    period: Amount | None = None

    @property
    def words(self) -> str:
        return f"at most {self.amount.words} " + (f"in {self.period.words}" if self.period else "a dose")


@dataclass(frozen=True, slots=True)
class Dosage:
    """How a medication was ordered. Any part may be missing.

    A source gives `dose` and `frequency` as text, or `amount` and `timing` in their place. `standard`
    fills in each from the other.
    """

    dose: str | None = None
    """An amount and its unit, such as `2.5 mg`, or else the rate; never free text about one patient."""
    route: Concept | None = None
    frequency: Concept | None = None
    amount: Amount | None = None
    """The dose as it was ordered, which may be per kg or per m2."""
    timing: Timing | None = None
    rate: Amount | None = None
    over: Amount | None = None
    """How long each dose takes to give."""
    duration: Amount | None = None
    """How long the course lasts."""
    as_needed: bool = False
    reasons: tuple[Concept, ...] = ()
    """What it is needed for."""
    maxima: tuple[Maximum, ...] = ()
    site: Concept | None = None
    method: Concept | None = None
    advice: tuple[Concept, ...] = ()
    """Coded instructions, such as to take it with food."""
    steps: tuple["Dosage", ...] = ()
    """The instructions, where there are several. `dose`, `route` and `frequency` hold what they share."""
    sequence: int | None = None
    """A step's place, from 1. Steps with one number run together, and those with the next follow them."""
    withheld: Withheld | None = None
    """Set where the order had a dosage that cannot be carried. Only the route is then kept."""

    def standard(self) -> "Dosage":
        """The one form that all spellings of this dosage share, or the reason why there is none."""
        return _standard(self)

    def withhold(self, reason: Withheld) -> "Dosage":
        return Dosage(route=self.route, withheld=reason)

    @property
    def instructions(self) -> tuple["Dosage", ...]:
        return self.steps or (self,)

    @property
    def routes(self) -> tuple[str, ...]:
        """The broad routes, such as `intravenous` for IVPB, or `oral` and `tube` for PO/NG.

        Empty where any instruction's route is missing or not known.
        """
        known = [
            step.route and (known_route(step.route) or coded_route(step.route)) for step in self.instructions
        ]
        ways = (way for route in known if route for way in route.ways)
        return tuple(dict.fromkeys(ways)) if all(known) else ()

    @property
    def as_needed_without_reason(self) -> bool:
        return any(step.as_needed and not step.reasons for step in self.standard().instructions)

    @property
    def infusion_without_rate(self) -> bool:
        """A drip, or a large volume by vein, that says neither how fast nor over how long it runs."""
        return any(
            step.withheld == "no_rate"
            or (_is_infused(step) and not (step.withheld or step.rate or step.over))
            for step in self.standard().instructions
        )

    def is_drip_without_rate(self, product: str) -> bool:
        """Also one that does not say so: the whole bag that the `product`'s name describes, by vein.

        With a frequency that may be a true dose, as of an antibiotic, but not of insulin or heparin.
        """
        amount, bag = self.amount, _BAG.search(product)
        if not (amount and bag) or self.rate or self.over or self.routes != ("intravenous",):
            return self.withheld == "no_rate"
        is_repeated = self.timing and (self.timing.period or self.timing.count)
        return amount == Amount.read(bag[1].replace(",", "")) and (not is_repeated or "unit" in amount.unit)

    @property
    def words(self) -> str:
        """All of it, in the safe notations."""
        if self.steps:
            words = self.steps[0].words
            for before, step in zip(self.steps, self.steps[1:], strict=False):
                words += f"; {'and' if step.sequence == before.sequence else 'then'} {step.words}"
            return words
        how = (concept.label for concept in (self.route, self.site, self.method) if concept)
        limits = (maximum.words for maximum in self.maxima)
        advice = (concept.label for concept in self.advice)
        return ", ".join(filter(None, (self.dose_words, *how, self.timing_words, *limits, *advice)))

    @property
    def dose_words(self) -> str:
        """One instruction's dose, with how fast it is given."""
        rate = self.rate.words if self.rate else ""
        dose = " at ".join(dict.fromkeys(filter(None, (self.dose, rate))))
        return f"{dose} over {self.over.words}".strip() if self.over else dose

    @property
    def timing_words(self) -> str:
        """One instruction's frequency, with what it is needed for and how long it goes on."""
        often = self.frequency.label if self.frequency else ""
        if self.reasons:
            often += f" for {' or '.join(reason.label for reason in self.reasons)}"
        return ", ".join(filter(None, (often, f"for {self.duration.words}" if self.duration else "")))


@lru_cache(maxsize=1 << 14)
def _standard(dosage: Dosage) -> Dosage:
    if dosage.steps and not dosage.withheld:
        return _of_steps([_standard(step) for step in dosage.steps])
    if dosage.route and is_no_route(dosage.route):
        dosage = replace(dosage, route=None)
    if dosage.route and (known := known_route(dosage.route)):
        coded = coded_route(dosage.route)
        if coded and not set(coded.ways) & set(known.ways):
            return Dosage(withheld=dosage.withheld or "unclear_route")
        dosage = replace(dosage, route=known.concept)
    if dosage.withheld:
        return dosage.withhold(dosage.withheld)
    dosage = _timed(_dosed(dosage))
    reason = dosage.withheld or _doubt(dosage)
    return dosage.withhold(reason) if reason else dosage


def _dosed(dosage: Dosage) -> Dosage:
    """With the amount read from the text, and the text written from the amount."""
    amount, rate = dosage.amount or Amount.read(dosage.dose or ""), dosage.rate
    if amount and amount == rate:
        amount = None
    elif amount and (time := amount.per_time) and (time.seconds or 0) < _DAY and dosage.routes != _PATCH:
        if rate:
            return replace(dosage, withheld="unclear_amount")
        amount, rate = None, amount
    elif dosage.dose and not amount:
        return replace(dosage, withheld="set_elsewhere") if _ZERO.match(dosage.dose) else dosage
    shown = amount or rate
    return replace(dosage, dose=shown.words if shown else None, amount=amount, rate=rate)


def _timed(dosage: Dosage) -> Dosage:
    """With the timing read from the text, and the text written from the timing."""
    timing, as_needed = dosage.timing, dosage.as_needed or bool(dosage.reasons)
    if timing is None and (given := dosage.frequency):
        timing, needed, elsewhere, reasons = read_frequency(given)
        dosage, as_needed = replace(dosage, reasons=dosage.reasons or reasons), as_needed or needed
        if elsewhere:
            is_drip = "titrat" in given.label.lower() or _is_continuous(dosage)
            return dosage.withhold("no_rate" if is_drip and not dosage.rate else "set_elsewhere")
    if timing and not (timing := timing.standard()):
        return dosage.withhold("unclear_timing")
    words = timing.words if timing else ""
    if as_needed and not says_as_needed(words):
        words = f"{words} as needed".strip()
    timing = timing if timing != Timing() else None
    own = timing.name if timing and timing.name and timing.name.label == words else None
    frequency = (own or Concept(words)) if words else None
    return replace(dosage, frequency=frequency, timing=timing, as_needed=as_needed)


def _doubt(dosage: Dosage) -> Withheld | None:
    """Why its parts, taken at their word, cannot be what the prescriber meant."""
    amount, rate, route = dosage.amount, dosage.rate, dosage.route.label if dosage.route else ""
    lengths = (dosage.over, dosage.duration, *(maximum.period for maximum in dosage.maxima))
    if any(length and not length.seconds for length in lengths) or _outlasts_a_dose(dosage):
        return "unclear_timing"
    if (amount and amount.seconds is not None) or (rate and not rate.per_time):
        return "unclear_amount"
    # The amount of a drip that has no rate is what the bag holds.
    if _is_continuous(dosage) and not (rate or dosage.over or (amount and amount.per_time)):
        return "no_rate"
    # EHRs write zero where the dose is set elsewhere, as for insulin on a sliding scale. A patient's
    # pump has a bolus, a lockout and a limit, and its amount is what the syringe holds.
    if any(part and not (part.value or part.up_to) for part in (amount, rate)) or (route == PUMP and amount):
        return "set_elsewhere"
    # Cerner gives a piggyback's bag as its dose.
    return "carrier" if route == PIGGYBACK and amount and amount.millilitres and not amount.per else None


def _outlasts_a_dose(dosage: Dosage) -> bool:
    """Some sources put the length of the course where the length of one dose belongs."""
    timing = dosage.timing or Timing()
    if not dosage.over or timing.continuous:
        return False
    between = (timing.period.seconds or 0) / (timing.times or 1) if timing.period else math.inf
    return (dosage.over.seconds or 0) >= min(between, _DAY if "oral" in dosage.routes else math.inf)


def _of_steps(steps: list[Dosage]) -> Dosage:
    """Numbered from 1, without the numbers where all run together."""
    steps = [step for step in steps if replace(step, sequence=None) != Dosage()] or [Dosage()]
    dose, route, frequency = (
        values.pop() if len(values := {getattr(step, part) for step in steps}) == 1 else None
        for part in ("dose", "route", "frequency")
    )
    places = sorted({step.sequence or 0 for step in steps})
    if reason := next((step.withheld for step in steps if step.withheld), None):
        return Dosage(route=route, withheld=reason)
    if len(places) > 1 and any(step.sequence is None for step in steps):
        return Dosage(route=route, withheld="unclear_timing")
    numbered = [
        replace(step, sequence=places.index(step.sequence or 0) + 1 if len(places) > 1 else None)
        for step in sorted(steps, key=lambda step: step.sequence or 0)
    ]
    return Dosage(dose, route, frequency, steps=tuple(numbered)) if len(steps) > 1 else numbered[0]


def _is_continuous(dosage: Dosage) -> bool:
    """A drip with a frequency is a series of short infusions, and a patch or a gas has no bag."""
    if (timing := dosage.timing) and (timing.continuous or (timing.name and _DRIP.search(timing.name.label))):
        return not {"transdermal", "topical", "inhaled"} & set(dosage.routes)
    route = dosage.route.label if dosage.route else ""
    repeated = timing and (timing.period or timing.count)
    return route == f"continuous {INFUSION}" or (route == INFUSION and not repeated)


def _is_infused(dosage: Dosage) -> bool:
    volume = (dosage.amount and dosage.amount.millilitres) or 0
    large = volume >= _INFUSED_MILLILITRES and dosage.routes == ("intravenous",)
    return large or bool(dosage.route and dosage.route.label == INFUSION)
