"""A dosage as FHIR's Dosage elements, each with its words beside its structure."""

from fhir_orderset.records import Amount, Concept, Dosage, Timing
from orderset_fhir.plans.concepts import codeable_concept
from orderset_fhir.plans.elements import Json, plain
from orderset_fhir.plans.releases import Release

UCUM = "http://unitsofmeasure.org"


def dosage_elements(given: Dosage, release: Release) -> list[Json]:
    """One for each instruction. What the release cannot hold whole is given in words alone."""
    dosage = given.standard()
    if dosage.withheld or not all(_fits(step, release) for step in dosage.instructions):
        return [{"text": plain(given.words)}]
    return [_element(step, release) for step in dosage.instructions]


def _fits(step: Dosage, release: Release) -> bool:
    per_period = sum(maximum.period is not None for maximum in step.maxima)
    return len(step.maxima) - per_period <= 1 and (per_period <= 1 or release == "R5")


def _element(step: Dosage, release: Release) -> Json:
    ratios = [
        {"numerator": _quantity(maximum.amount), "denominator": _quantity(maximum.period)}
        for maximum in step.maxima
        if maximum.period
    ]
    return {
        "sequence": step.sequence,
        "text": plain(step.words),
        "additionalInstruction": [codeable_concept(advice) for advice in step.advice],
        "timing": _timing(step),
        **_need(step, release),
        **{
            name: codeable_concept(part)
            for name in ("site", "route", "method")
            if (part := getattr(step, name))
        },
        "doseAndRate": [_either("dose", step.amount) | _rate(step.rate)],
        "maxDosePerPeriod": ratios,
        "maxDosePerAdministration": next((_quantity(m.amount) for m in step.maxima if not m.period), None),
    }


def _need(step: Dosage, release: Release) -> Json:
    if not step.as_needed:
        return {}
    if release == "R5":
        return {"asNeeded": True, "asNeededFor": [codeable_concept(reason) for reason in step.reasons]}
    if not step.reasons:
        return {"asNeededBoolean": True}
    # R4 has room for one reason.
    either = Concept(" or ".join(reason.label for reason in step.reasons))
    return {"asNeededCodeableConcept": codeable_concept(either if step.reasons[1:] else step.reasons[0])}


def _timing(step: Dosage) -> Json:
    """The code is the whole timing in words, as FHIR requires, and so holds what `repeat` cannot."""
    timing = step.timing or Timing()
    repeat = {
        **_either("bounds", step.duration, "Duration"),
        "count": timing.count,
        "countMax": timing.count_up_to,
        **_length("duration", step.over),
        "frequency": timing.times,
        "frequencyMax": timing.times_up_to,
        **_length("period", timing.period),
        "dayOfWeek": list(timing.weekdays),
        "timeOfDay": [f"{time}:00" for time in timing.clock],
        # FHIR allows times of day or moments, not both.
        "when": [] if timing.clock else list(timing.events),
    }
    own = timing.name if timing == Timing(name=timing.name) else None
    return {"repeat": repeat, "code": codeable_concept(own or Concept(timing.words))}


def _length(name: str, length: Amount | None) -> Json:
    return {name: length.value, f"{name}Max": length.up_to, f"{name}Unit": length.ucum} if length else {}


def _rate(rate: Amount | None) -> Json:
    """500 mL in 2 hours is a ratio, since it is not quite the order that 250 mL an hour is."""
    time = rate.per_time if rate else None
    if rate and time and time.value != 1 and not rate.up_to and rate.per[-1] == time.words:
        given = Amount.of(rate.value, rate.unit.rpartition("/")[0])
        if given:
            return {"rateRatio": {"numerator": _quantity(given), "denominator": _quantity(time)}}
    return _either("rate", rate)


def _either(name: str, amount: Amount | None, single: str = "Quantity") -> Json:
    if amount is None:
        return {}
    if amount.up_to is None:
        return {f"{name}{single}": _quantity(amount)}
    return {f"{name}Range": {"low": _quantity(amount), "high": _quantity(amount) | {"value": amount.up_to}}}


def _quantity(amount: Amount) -> Json:
    return {"value": amount.value, "unit": amount.unit, "system": amount.ucum and UCUM, "code": amount.ucum}
