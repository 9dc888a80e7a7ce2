"""How a medication was ordered."""

from dataclasses import dataclass

from fhir_orderset.records.concept import Concept


@dataclass(frozen=True, slots=True)
class Dosage:
    """How a medication was ordered. Any part may be missing."""

    dose: str | None = None
    """An amount and its unit, such as `2.5 mg`; never free text that could be about one patient."""
    route: Concept | None = None
    frequency: Concept | None = None
