"""Concepts as FHIR writes them."""

import re

from fhir_orderset.records import Concept
from orderset_fhir.plans.elements import Json, plain

_URI = re.compile(r"(https?://|urn:)\S+")


def codeable_concept(concept: Concept) -> Json:
    """A coding's system must be a URI, which a table's need not be."""
    code, system = plain(concept.code or ""), concept.system or ""
    coding = {"system": system if _URI.fullmatch(system) else None, "code": code}
    return {"coding": [coding] if code else [], "text": plain(concept.label)}
