"""What is known of drugs and services: their ingredients, purposes and risks."""

from fhir_orderset.formulary.facts import Facts
from fhir_orderset.formulary.formulary import Formulary, load_formulary
from fhir_orderset.formulary.sections import in_section_order

__all__ = ["Facts", "Formulary", "in_section_order", "load_formulary"]
