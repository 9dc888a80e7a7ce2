"""How a medication was ordered."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from fhir_orderset.records.amounts import Amount
from fhir_orderset.records.concept import Concept
from fhir_orderset.records.frequencies import read_frequency, says_as_needed
from fhir_orderset.records.routes import INFUSION, known_route
from fhir_orderset.records.timing import Timing

Withheld = Literal[
    "unclear_amount",
    "unclear_timing",
    "free_text",
    "set_elsewhere",
    "calculated",
    "carrier",
    "mixture",
    "no_rate",
    "unsupported",
]
"""Why an order's dosage cannot be carried with its meaning intact."""

_DRIP = re.compile(r"\b(?:[ck]ontinu|drip|dauer)", re.IGNORECASE)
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
    """An amount and its unit, such as `2.5 mg`; never free text that could be about one patient."""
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
        if self.steps and not self.withheld:
            return _of_steps([step.standard() for step in self.steps])
        known = self.route and known_route(self.route)
        dosage = replace(self, route=known.concept if known else self.route)
        return dosage.withhold(self.withheld) if self.withheld else _checked(_structured(dosage))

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
        known = [step.route and known_route(step.route) for step in self.instructions]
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
        dose = " at ".join(filter(None, (self.dose, self.rate.words if self.rate else "")))
        return f"{dose} over {self.over.words}".strip() if self.over else dose

    @property
    def timing_words(self) -> str:
        """One instruction's frequency, with what it is needed for and how long it goes on."""
        often = self.frequency.label if self.frequency else ""
        if self.reasons:
            often += f" for {' or '.join(reason.label for reason in self.reasons)}"
        return ", ".join(filter(None, (often, f"for {self.duration.words}" if self.duration else "")))


def _structured(dosage: Dosage) -> Dosage:
    """With the structure read from the text, and the text written from the structure."""
    amount, rate, timing = dosage.amount or Amount.read(dosage.dose or ""), dosage.rate, dosage.timing
    dose, as_needed = dosage.dose or None, dosage.as_needed or bool(dosage.reasons)
    if amount and {"second", "minute", "hour"} & set(amount.per):
        if rate not in (None, amount):
            return dosage.withhold("unclear_amount")
        dose, amount, rate = None, None, amount
    if timing is None and dosage.frequency:
        timing, needed, elsewhere = read_frequency(dosage.frequency)
        as_needed |= needed
        if elsewhere:
            titrated = "titrat" in dosage.frequency.label.lower() or _is_continuous(dosage)
            return dosage.withhold("no_rate" if titrated and not rate else "set_elsewhere")
    if timing and not (timing := timing.standard()):
        return dosage.withhold("unclear_timing")
    words = timing.words if timing else ""
    if as_needed and not says_as_needed(words):
        words = f"{words} as needed".strip()
    return replace(
        dosage,
        dose=amount.words if amount else dose,
        frequency=Concept(words) if words else None,
        amount=amount,
        timing=timing if timing != Timing() else None,
        rate=rate,
        as_needed=as_needed,
    )


def _checked(dosage: Dosage) -> Dosage:
    """Withheld where its parts, taken at their word, are not what the prescriber can have meant."""
    amount, rate, timing = dosage.amount, dosage.rate, dosage.timing
    lengths = (dosage.over, dosage.duration, *(maximum.period for maximum in dosage.maxima))
    if any(length and not length.seconds for length in lengths):
        return dosage.withhold("unclear_timing")
    if (amount and amount.seconds is not None) or (rate and not _is_rate(rate)):
        return dosage.withhold("unclear_amount")
    # The amount of a drip that has no rate is what the bag holds.
    if _is_continuous(dosage) and not (rate or dosage.over or (amount and "day" in amount.per)):
        return dosage.withhold("no_rate")
    # EHRs write zero where the dose is set elsewhere, as for insulin on a sliding scale.
    if any(part and not (part.value or part.up_to) for part in (amount, rate)):
        return dosage.withhold("set_elsewhere")
    # Some sources put the length of the course where the length of one dose belongs.
    if dosage.over and timing and timing.period and not timing.continuous:
        between = (timing.period.seconds or 0) / (timing.times or 1)
        if (dosage.over.seconds or 0) > between:
            return dosage.withhold("unclear_timing")
    return dosage


def _of_steps(steps: list[Dosage]) -> Dosage:
    """Numbered from 1, without the numbers where all run together."""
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


def _is_rate(amount: Amount) -> bool:
    return bool({"second", "minute", "hour", "day"} & set(amount.per))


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
