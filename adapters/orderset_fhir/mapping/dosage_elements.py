"""FHIR's Dosage and the types inside it, in shapes wide enough for R4, R4B and R5."""

from orderset_fhir.mapping.elements import CodeableConcept, Element


class Quantity(Element, frozen=True):
    value: float | None = None
    comparator: str = ""
    unit: str = ""
    system: str = ""
    code: str = ""


class Range(Element, frozen=True):
    low: Quantity = Quantity()
    high: Quantity = Quantity()


class Ratio(Element, frozen=True):
    numerator: Quantity = Quantity()
    denominator: Quantity = Quantity()


class Period(Element, frozen=True):
    start: str = ""
    end: str = ""


class DoseAndRate(Element, frozen=True):
    type: CodeableConcept = CodeableConcept()
    dose_quantity: Quantity | None = None
    dose_range: Range | None = None
    rate_quantity: Quantity | None = None
    rate_range: Range | None = None
    rate_ratio: Ratio | None = None


class Repeat(Element, frozen=True):
    bounds_duration: Quantity | None = None
    bounds_range: Range | None = None
    bounds_period: Period | None = None
    count: int | None = None
    count_max: int | None = None
    duration: float | None = None
    duration_max: float | None = None
    duration_unit: str = ""
    frequency: int | None = None
    frequency_max: int | None = None
    period: float | None = None
    period_max: float | None = None
    period_unit: str = ""
    day_of_week: tuple[str, ...] = ()
    time_of_day: tuple[str, ...] = ()
    when: tuple[str, ...] = ()
    offset: int = 0


class Schedule(Element, frozen=True):
    """FHIR's Timing."""

    modifier_extension: tuple[Element, ...] = ()
    event: tuple[str, ...] = ()
    code: CodeableConcept = CodeableConcept()
    repeat: Repeat = Repeat()


class Instruction(Element, frozen=True):
    """FHIR's Dosage."""

    modifier_extension: tuple[Element, ...] = ()
    sequence: int | None = None
    text: str = ""
    additional_instruction: tuple[CodeableConcept, ...] = ()
    timing: Schedule = Schedule()
    as_needed: bool = False
    as_needed_boolean: bool = False
    as_needed_codeable_concept: CodeableConcept | None = None
    as_needed_for: tuple[CodeableConcept, ...] = ()
    site: CodeableConcept = CodeableConcept()
    route: CodeableConcept = CodeableConcept()
    method: CodeableConcept = CodeableConcept()
    dose_and_rate: tuple[DoseAndRate, ...] = ()
    max_dose_per_period: Ratio | tuple[Ratio, ...] = ()
    max_dose_per_administration: Quantity | None = None
    max_dose_per_lifetime: Quantity | None = None
