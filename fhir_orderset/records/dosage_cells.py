"""A dosage from the cells of a table."""

import re
from dataclasses import replace

from fhir_orderset.records.amounts import Amount
from fhir_orderset.records.concept import Concept, fold
from fhir_orderset.records.dosage import Dosage, Maximum

_YES = {"y", "yes", "t", "true", "1", "1.0", "x", "prn", "as needed", "j", "ja", "oui", "si"}
_NO = {"", "n", "no", "f", "false", "0", "0.0", "scheduled", "nein", "non"}
_OPEN_ENDED = {"", "ongoing", "indefinite", "until discontinued"}
_MAXIMUM = re.compile(r"(.+?) ?(?:/|\bper\b|\bin\b|\ba\b) ?([\d.]* ?[a-z]+)", re.IGNORECASE)


def dosage_from_cells(
    *,
    dose: str = "",
    unit: str = "",
    route: str = "",
    frequency: str = "",
    as_needed: str = "",
    reason: str = "",
    rate: str = "",
    rate_unit: str = "",
    duration: str = "",
    maximum: str = "",
    is_carrier: bool = False,
    has_carrier: bool = False,
) -> Dosage | None:
    """The dosage in its standard form, or None where the cells hold none.

    Numbers have a decimal point and no separator of thousands. `duration` is as `5 days` or `3 doses`, and
    `maximum` as `3 g/24 h` or `10 mg per dose`. `is_carrier` marks a fluid that only carries another row's
    drug, and `has_carrier` that drug. If any cell cannot be read, the whole is `withheld`.
    """
    dose, rate, reason, duration, maximum = (
        " ".join(cell.split()) for cell in (dose, rate, reason, duration, maximum)
    )
    needed = fold(as_needed) in _YES
    length = Amount.read(duration)
    if length and length.ucum == "{dose}":
        frequency, duration, length = f"{frequency} for {length.words}", "", None
    limit = _maximum(maximum)
    dosage = Dosage(
        route=_concept(route),
        frequency=_concept(frequency),
        amount=Amount.read(dose, unit),
        rate=Amount.read(rate, rate_unit),
        duration=length,
        as_needed=needed,
        maxima=(limit,) if limit else (),
    )
    if is_carrier:
        return dosage.withhold("carrier").standard()
    if (dose and not dosage.amount) or (rate and not dosage.rate) or (maximum and not limit):
        words = dose and not dosage.amount and not re.match(r"[\d.,]", dose)
        return dosage.withhold("free_text" if words else "unclear_amount").standard()
    if not (length or fold(duration) in _OPEN_ENDED) or not (needed or fold(as_needed) in _NO):
        return dosage.withhold("unclear_timing").standard()
    dosage = dosage.standard()
    if has_carrier and any(part and part.millilitres is not None for part in (dosage.amount, dosage.rate)):
        return dosage.withhold("carrier")
    # Beside a scheduled order, a reason is its indication, which is no part of the dosage.
    if reason and (dosage.as_needed or not (as_needed.strip() or dosage.withheld)):
        dosage = replace(dosage, reasons=tuple(dict.fromkeys((*dosage.reasons, Concept(reason))))).standard()
    return None if dosage == Dosage() else dosage


def _concept(cell: str) -> Concept | None:
    return Concept(" ".join(cell.split())) if cell.strip() else None


def _maximum(cell: str) -> Maximum | None:
    """A maximum that does not say over what is not guessed to be a day's."""
    if not (found := _MAXIMUM.fullmatch(cell)) or not (amount := Amount.read(found[1])):
        return None
    per = Amount.read(found[2]) or Amount.of(1, found[2])
    if per and per.words == "1 dose":
        return Maximum(amount)
    return Maximum(amount, per) if per and per.seconds and not per.up_to else None
