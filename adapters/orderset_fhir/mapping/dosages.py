"""The dose, route and frequency of an order. `Dosage.text` is never read: it can be about one patient."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from fhir_orderset.records import Concept, Dosage
from orderset_fhir.mapping.batch import Envelope, OrderFields
from orderset_fhir.mapping.concepts import SNOMED, concepts, tidy, wording
from orderset_fhir.mapping.elements import CodeableConcept, Element

Part = TypeVar("Part")

_ABBREVIATIONS = "http://terminology.hl7.org/CodeSystem/v3-GTSAbbreviation"
_UNITS = {"s": "second", "min": "minute", "h": "hour", "d": "day", "wk": "week", "mo": "month", "a": "year"}


class Quantity(Element, frozen=True):
    value: float | None = None
    comparator: str = ""
    unit: str = ""
    code: str = ""


class Range(Element, frozen=True):
    low: Quantity = Quantity()
    high: Quantity = Quantity()


class DoseAndRate(Element, frozen=True):
    dose_quantity: Quantity = Quantity()
    dose_range: Range = Range()


class Repeat(Element, frozen=True):
    count: int = 0
    frequency: int = 1
    frequency_max: int = 0
    period: float = 0
    period_max: float = 0
    period_unit: str = ""


class Timing(Element, frozen=True):
    code: CodeableConcept = CodeableConcept()
    repeat: Repeat = Repeat()


class Instruction(Element, frozen=True):
    timing: Timing = Timing()
    as_needed: bool = False
    as_needed_boolean: bool = False
    as_needed_codeable_concept: Element | None = None
    as_needed_for: tuple[Element, ...] = ()
    route: CodeableConcept = CodeableConcept()
    dose_and_rate: tuple[DoseAndRate, ...] = ()


class DosageFields(OrderFields, frozen=True):
    dosage_instruction: tuple[Instruction, ...] | None

    @staticmethod
    def of(orders: list[Envelope]) -> Sequence[object]:
        return [(o.dosage_instruction,) for o in orders]


def dosage(fields: DosageFields) -> Dosage | None:
    """The parts that all of an order's instructions share: a taper has a route, but no one dose."""
    steps = fields.dosage_instruction or ()
    dose = _shared([_dose(step) for step in steps])
    route = _shared([_concept(step.route, SNOMED) for step in steps])
    frequency = _shared([_frequency(step) for step in steps])
    return Dosage(dose, route, frequency) if dose or route or frequency else None


def _shared(parts: Sequence[Part | None]) -> Part | None:
    return parts[0] if parts and parts.count(parts[0]) == len(parts) else None


def _dose(step: Instruction) -> str | None:
    for entry in step.dose_and_rate:
        low, high = entry.dose_range.low, entry.dose_range.high
        if dose := _amount(entry.dose_quantity):
            return dose
        if low.value is not None and (most := _amount(high)):
            least = _number(low.value) if _unit(low) in ("", _unit(high)) else _amount(low)
            return f"{least}-{most}"
    return None


def _amount(quantity: Quantity) -> str | None:
    if quantity.value is None or not math.isfinite(quantity.value):
        return None
    return tidy(f"{quantity.comparator}{_number(quantity.value)} {_unit(quantity)}")


def _unit(quantity: Quantity) -> str:
    return quantity.unit or quantity.code


def _number(value: float) -> str:
    """With no exponent and no trailing zero, either of which is misread on an order."""
    return np.format_float_positional(value, trim="-")


def _concept(value: CodeableConcept, standard: str) -> Concept | None:
    best = min(concepts(value), key=lambda concept: concept.system != standard, default=None)
    return best and Concept(wording(value) or best.text, best.system, best.code)


def _frequency(step: Instruction) -> Concept | None:
    frequency = _concept(step.timing.code, _ABBREVIATIONS) or _repetition(step.timing.repeat)
    if step.as_needed or step.as_needed_boolean or step.as_needed_codeable_concept or step.as_needed_for:
        # Its code is left behind: alone, it would turn a dose given on request into a scheduled one.
        label = frequency.label if frequency else ""
        said = "prn" in label.lower() or "as needed" in label.lower()
        return Concept(label if said else f"{label} as needed".strip())
    return frequency


def _repetition(repeat: Repeat) -> Concept | None:
    if repeat.count == 1:
        return Concept("once")
    if not repeat.period or not (unit := _UNITS.get(repeat.period_unit)):
        return None
    times, length = _span(repeat.frequency, repeat.frequency_max), _span(repeat.period, repeat.period_max)
    every = f"every {unit}" if length == "1" else f"every {length} {unit}s"
    return Concept(every if times == "1" else f"{times} times {every}")


def _span(least: float, most: float) -> str:
    return f"{least:g}-{most:g}" if most > least else f"{least:g}"
