"""Encounters and their Conditions, one at a time."""

import math

from msgspec import Raw, Struct, field

from fhir_orderset.records import Concept
from orderset_fhir.mapping.clock import DAY, Clock, has_time
from orderset_fhir.mapping.concepts import all_concepts, concepts
from orderset_fhir.mapping.elements import (
    Codeable,
    CodeableConcept,
    Codeables,
    Coding,
    Element,
    Identifier,
    Reference,
    decoder,
    each,
)
from orderset_fhir.mapping.interning import Memo
from orderset_fhir.mapping.products import contained_by_reference
from orderset_fhir.mapping.references import Link, identity, link

_NEVER_HAPPENED = ("planned", "cancelled", "entered-in-error")


class Encounter(Struct, frozen=True, gc=False):
    patient: Link
    identifiers: tuple[tuple[str, ...], ...]
    visits: tuple[tuple[str, ...], ...]
    """Those of its identifiers that are a visit or account number."""
    part_of: Link
    happened: bool
    modified: bool
    """Whether it has a modifier extension, which could mean anything."""
    start: float
    end: float
    timed: bool
    """Whether `start` is a time of day rather than a date or nothing."""
    end_timed: bool
    has_admission: bool
    classes: tuple[Concept, ...]
    types: tuple[Concept, ...]
    services: tuple[Concept, ...]
    diagnoses: tuple[tuple[Concept, ...] | str, ...]
    """The principal one first; each is given in place, or is the id of a Condition."""
    simulated: bool

    @property
    def length(self) -> float:
        """The least that it lasted, in seconds; NaN if an end is open."""
        length = self.end - self.start - DAY * (2 - self.timed - self.end_timed)
        return length if math.isfinite(length) else math.nan


class Condition(Struct, frozen=True, gc=False):
    encounter: Link
    concepts: tuple[Concept, ...]


class _Period(Element, frozen=True):
    start: str = ""
    end: str = ""


class _Meta(Element, frozen=True):
    security: tuple[Coding, ...] = ()


class _Diagnosis(Element, frozen=True):
    condition: Codeables = ()
    rank: float = math.inf


class _Reason(Element, frozen=True):
    value: tuple[Codeable, ...] = ()


class _Identifier(Identifier, frozen=True):
    type: CodeableConcept = CodeableConcept()


class _Encounter(Element, frozen=True):
    meta: _Meta = _Meta()
    contained: tuple[Raw, ...] = ()
    modifier_extension: tuple[Element, ...] = ()
    identifier: tuple[_Identifier, ...] = ()
    status: str = ""
    classes: Codeables = field(default=(), name="class")
    type: tuple[CodeableConcept, ...] = ()
    service_type: Codeables = ()
    subject: Reference | None = None
    period: _Period | None = None
    actual_period: _Period = _Period()
    diagnosis: tuple[_Diagnosis, ...] = ()
    reason: tuple[_Reason, ...] = ()
    reason_code: tuple[Codeable, ...] = ()
    reason_reference: tuple[Codeable, ...] = ()
    hospitalization: Element | None = None
    admission: Element | None = None
    part_of: Reference | None = None


class _Condition(Element, frozen=True):
    modifier_extension: tuple[Element, ...] = ()
    verification_status: CodeableConcept = CodeableConcept()
    code: CodeableConcept = CodeableConcept()
    encounter: Reference | None = None


_encounter = decoder(_Encounter)
_condition = decoder(_Condition)


class EncounterReader:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._concepts = Memo(concepts)
        self._all_concepts = Memo(all_concepts)
        self._types = Memo(_types)

    def encounter(self, text: Raw) -> Encounter:
        found = _encounter(text)
        period = found.period or found.actual_period
        return Encounter(
            patient=link(found.subject),
            identifiers=tuple(filter(None, map(identity, found.identifier))),
            visits=tuple(filter(None, map(identity, filter(_is_visit_number, found.identifier)))),
            part_of=link(found.part_of),
            modified=bool(found.modifier_extension),
            happened=found.status.strip().lower() not in _NEVER_HAPPENED,
            start=self._clock.bound(period.start, "period.start", end=False),
            end=self._clock.bound(period.end, "period.end", end=True),
            timed=has_time(period.start),
            end_timed=has_time(period.end),
            types=self._types[found.type],
            has_admission=bool(found.hospitalization or found.admission),
            classes=self._all_concepts[each(found.classes)],
            services=self._all_concepts[each(found.service_type)],
            diagnoses=self._diagnoses(found),
            simulated=any(label.code == "HTEST" for label in found.meta.security),
        )

    def condition(self, text: Raw) -> Condition:
        found = _condition(text)
        untrue = any(c.code in ("refuted", "entered-in-error") for c in found.verification_status.coding)
        known = () if untrue or found.modifier_extension else self._concepts[found.code]
        return Condition(link(found.encounter), known)

    def _diagnoses(self, found: _Encounter) -> tuple[tuple[Concept, ...] | str, ...]:
        if not (found.diagnosis or found.reason or found.reason_code or found.reason_reference):
            return ()
        values = [value for d in sorted(found.diagnosis, key=lambda d: d.rank) for value in each(d.condition)]
        values += [*found.reason_code, *found.reason_reference]
        values += [value for reason in found.reason for value in reason.value]
        contained = contained_by_reference(found.contained, "Condition")
        diagnoses: list[tuple[Concept, ...] | str] = []
        for value in values:
            reference = value.as_reference()
            diagnoses.append(self._concepts[value.as_concept()])
            if text := contained.get(reference.reference):
                diagnoses.append(self.condition(text).concepts)
            elif (target := link(reference)).type in ("Condition", ""):
                diagnoses.append(target.id)
        return tuple(filter(None, diagnoses))


def _is_visit_number(identifier: _Identifier) -> bool:
    return any(coding.code in ("VN", "AN") for coding in identifier.type.coding)


def _types(types: tuple[CodeableConcept, ...]) -> tuple[Concept, ...]:
    """With each text beside its codings, since that is where Epic says what the encounter was."""
    found = (c for each in types for c in (*concepts(CodeableConcept(text=each.text)), *concepts(each)))
    return tuple(dict.fromkeys(found))
