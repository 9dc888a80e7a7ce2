"""An order's dosage, whole or withheld. `Dosage.text` is never kept: it can be about one patient."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from msgspec import structs

from fhir_orderset.records import Concept, Dosage
from orderset_fhir.mapping.batch import Envelope, OrderFields
from orderset_fhir.mapping.concepts import SNOMED, concepts, wording
from orderset_fhir.mapping.dosage_amounts import NotCarriedError, dose_and_rate, maxima
from orderset_fhir.mapping.dosage_elements import Instruction
from orderset_fhir.mapping.dosage_timings import course, timed, undated
from orderset_fhir.mapping.elements import CodeableConcept

_AS_NEEDED = re.compile(r"\bprn\b|\b(?:as|if|when) (?:needed|required)\b", re.IGNORECASE)
_WEEKLY = re.compile(r"\bweekly\b|\b(?:a|per|every|each) week\b", re.IGNORECASE)
_LEADING_DOSE = re.compile(r"\d[\d,.]* [a-z]+(?:,| =)", re.IGNORECASE)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)*")
_SEMANTIC_TAG = re.compile(
    r"(?: - dosing instruction imperative)? \((?:qualifier value|finding|disorder|body structure)\)$"
)


class DosageFields(OrderFields, frozen=True):
    dosage_instruction: tuple[Instruction, ...] | None

    @staticmethod
    def of(orders: list[Envelope]) -> Sequence[object]:
        return [(o.dosage_instruction,) for o in orders]


def dosage(fields: DosageFields) -> Dosage | None:
    given = [step for step in fields.dosage_instruction or () if step != Instruction()]
    steps = tuple(map(_step, given))
    # Instructions with no sequence that start on different days are a taper, not doses taken together.
    starts = {step.timing.repeat.bounds_period and step.timing.repeat.bounds_period.start for step in given}
    whole = Dosage(steps=steps).standard()
    if len(starts) > 1 and not whole.withheld and not any(step.sequence for step in whole.steps):
        return whole.withhold("unclear_timing")
    return None if whole == Dosage() else whole


def _step(step: Instruction) -> Dosage:
    try:
        repeat, bounds = undated(step.timing)
        timing = structs.replace(step.timing, event=(), repeat=repeat)
        found = _structured(structs.replace(step, text="", timing=timing))
        is_counted = found.timing and found.timing.count
        if bounds.end and not (found.withheld or is_counted):
            found = replace(found, duration=course(bounds))
    except NotCarriedError as error:
        return Dosage(route=_concept(step.route), withheld=error.reason)
    return (
        found.withhold("free_text")
        if step.text and not found.withheld and _says_more(step.text, found)
        else found
    )


@lru_cache(maxsize=1 << 12)
def _structured(step: Instruction) -> Dosage:
    """Of an instruction without its text and dates, which many orders therefore share."""
    if step.modifier_extension:
        raise NotCarriedError("unsupported")
    if not all(advice.coding for advice in step.additional_instruction):
        raise NotCarriedError("free_text")
    reasons = (*step.as_needed_for, *filter(None, [step.as_needed_codeable_concept]))
    amount, rate = dose_and_rate(step.dose_and_rate)
    when = timed(step.timing)
    return replace(
        when,
        amount=amount,
        rate=rate,
        route=_concept(step.route),
        as_needed=when.as_needed or step.as_needed or step.as_needed_boolean or bool(reasons),
        reasons=tuple(filter(None, map(_concept, reasons))) or when.reasons,
        maxima=tuple(maxima(step)),
        site=_concept(step.site),
        method=_concept(step.method),
        advice=tuple(filter(None, map(_concept, step.additional_instruction))),
        sequence=step.sequence,
    )


def _says_more(text: str, found: Dosage) -> bool:
    """Whether the text shows that the structure is not the whole order, or not this order."""
    found = found.standard()
    if found.withheld:
        return False
    if replace(found, sequence=None) == Dosage() or (_AS_NEEDED.search(text) and not found.as_needed):
        return True
    if _WEEKLY.search(text) and not re.search(r"week|[a-z]day|7 days", found.timing_words, re.IGNORECASE):
        return True
    # Cerner's text starts with the dose, while its quantity may be the bag or the number dispensed.
    if found.amount and not found.amount.per and _LEADING_DOSE.match(text):
        numbers = {form for n in _NUMBER.findall(text) for form in (n.replace(",", ""), n.replace(",", "."))}
        return not any(form.count(".") < 2 and float(form) == found.amount.value for form in numbers)
    return False


def _concept(value: CodeableConcept) -> Concept | None:
    """Its SNOMED CT coding, else its first, in the words that the prescriber saw."""
    best = min(concepts(value), key=lambda concept: concept.system != SNOMED, default=None)
    return best and Concept(_SEMANTIC_TAG.sub("", wording(value) or best.text), best.system, best.code)
