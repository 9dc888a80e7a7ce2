"""Concepts and dosages as FHIR writes them."""

import re

from fhir_orderset.records import Concept, Dosage
from orderset_fhir.plans.elements import Json, plain
from orderset_fhir.plans.wording import dosage_words

_URI = re.compile(r"(https?://|urn:)\S+")
_NUMBER = r"[0-9]{1,9}(?:\.[0-9]{1,9})?|\.[0-9]{1,9}"
# A dose such as "1,000 units" or "5 mg/2 mL" does not match: it stays text rather than being guessed at.
_DOSE = re.compile(rf"({_NUMBER})(?: ?- ?({_NUMBER}))? ?((?:[^\W\d_]|[%{{\[])[^0-9]*)")


def codeable_concept(concept: Concept) -> Json:
    """A coding's system must be a URI, which a table's need not be."""
    code, system = plain(concept.code or ""), concept.system or ""
    coding = {"system": system if _URI.fullmatch(system) else None, "code": code}
    return {"coding": [coding] if code else [], "text": plain(concept.label)}


def dosage_element(dosage: Dosage) -> Json:
    return {
        "text": dosage_words(dosage),
        "timing": {"code": codeable_concept(dosage.frequency)} if dosage.frequency else None,
        "route": codeable_concept(dosage.route) if dosage.route else None,
        "doseAndRate": [_dose(plain(dosage.dose or ""))],
    }


def _dose(text: str) -> Json:
    if not (dose := _DOSE.fullmatch(text)):
        return {}
    low, high = ({"value": float(number or dose[1]), "unit": dose[3]} for number in dose.group(1, 2))
    if low == high:
        return {"doseQuantity": low}
    return {"doseRange": {"low": low, "high": high}} if float(dose[1]) < float(dose[2]) else {}
