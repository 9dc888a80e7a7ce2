"""The dose, rate and limits of a FHIR Dosage, as amounts."""

from collections.abc import Iterator

from fhir_orderset.records import Amount, Maximum, Withheld
from orderset_fhir.mapping.concepts import tidy
from orderset_fhir.mapping.dosage_elements import DoseAndRate, Instruction, Quantity, Range, Ratio

_UCUM = "http://unitsofmeasure.org"
_UNITS_OF_ACTIVITY = ("U", "[iU]")


class NotCarriedError(Exception):
    """A part of a dosage that would lose or change its meaning, and with it the whole."""

    def __init__(self, reason: Withheld) -> None:
        self.reason = reason


def dose_and_rate(entries: tuple[DoseAndRate, ...]) -> tuple[Amount | None, Amount | None]:
    """As ordered. Epic also lists them as calculated for the patient, and as the product to be given."""
    entries = tuple(entry for entry in entries if entry != DoseAndRate(entry.type))
    kinds = [{tidy(name).lower() for name in _names(entry)} for entry in entries]
    ordered = [entry for entry, kind in zip(entries, kinds, strict=True) if "ordered" in kind]
    untyped = [entry for entry, kind in zip(entries, kinds, strict=True) if not kind]
    if entries and not (ordered or untyped):
        raise NotCarriedError("calculated")
    doses, rates = (
        {*map(read, ordered)} - {None} or {*map(read, untyped)} - {None} for read in (_dose, _rate)
    )
    if len(doses) > 1 or len(rates) > 1:
        raise NotCarriedError("unclear_amount")
    return next(iter(doses), None), next(iter(rates), None)


def maxima(step: Instruction) -> Iterator[Maximum]:
    if step.max_dose_per_lifetime:
        raise NotCarriedError("unsupported")
    if step.max_dose_per_administration:
        yield Maximum(amount(step.max_dose_per_administration))
    ratios = step.max_dose_per_period
    for ratio in ratios if isinstance(ratios, tuple) else (ratios,):
        yield Maximum(amount(ratio.numerator), amount(ratio.denominator))


def either(quantity: Quantity | None, span: Range | None) -> Amount | None:
    """Of an element that is a quantity or a range. Both ends of a range must be there, in one unit."""
    if span is None:
        return None if quantity is None else amount(quantity)
    if quantity or span.low.value is None or span.low.comparator:
        raise NotCarriedError("unclear_amount")
    high = amount(span.high)
    low = amount(span.low) if span.low.unit or span.low.code else Amount.of(span.low.value, high.unit)
    if low is None or Amount.of(high.value, low.unit) != high:
        raise NotCarriedError("unclear_amount")
    return certain(Amount.of(low.value, high.unit, high.value))


def amount(quantity: Quantity) -> Amount:
    """By its unit or its code, which must not be two different measures."""
    if quantity.value is None or quantity.comparator:
        raise NotCarriedError("unclear_amount")
    named, coded = (Amount.of(quantity.value, tidy(text)) for text in (quantity.unit, quantity.code))
    if not (coded and coded.ucum):
        return certain(named if quantity.unit else coded)
    if named and named.ucum:
        if _measure(named) != _measure(coded):
            raise NotCarriedError("unclear_amount")
        return coded if coded.ucum.startswith("[iU]") else named
    # Words that are no single unit, such as "mg of base", may qualify the code.
    is_coded = not quantity.unit or (named and quantity.system == _UCUM and named.per == coded.per)
    return certain(coded if is_coded else named)


def certain(found: Amount | None) -> Amount:
    if found is None:
        raise NotCarriedError("unclear_amount")
    return found


def _measure(found: Amount) -> tuple[str, ...]:
    """In UCUM, words in braces only annotate a count, and hospitals code units as either of two."""
    unit, *per = (found.ucum or "").split("/")
    return ("U" if unit in _UNITS_OF_ACTIVITY else unit.partition("{")[0], *per)


def _names(entry: DoseAndRate) -> list[str]:
    return [coding.code for coding in entry.type.coding if coding.code] or [*filter(None, [entry.type.text])]


def _dose(entry: DoseAndRate) -> Amount | None:
    return either(entry.dose_quantity, entry.dose_range)


def _rate(entry: DoseAndRate) -> Amount | None:
    rate = either(entry.rate_quantity, entry.rate_range)
    if rate and entry.rate_ratio:
        raise NotCarriedError("unclear_amount")
    return _quotient(entry.rate_ratio) if entry.rate_ratio else rate


def _quotient(ratio: Ratio) -> Amount:
    given = amount(ratio.numerator)
    return certain(Amount.of(given.value, f"{given.unit}/{amount(ratio.denominator).words}"))
