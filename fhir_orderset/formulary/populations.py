"""Plain names for services and diagnoses."""

import re
from functools import cache

from fhir_orderset.formulary import built_in
from fhir_orderset.records import Concept, fold

# Without a system, digits with no point could as well be a DRG or a hospital's own code.
_LOOKS_LIKE_ICD = re.compile(r"[a-z]\d\d(\.?[\da-z]{1,4})?|\d{3}\.\d\d?")


@cache
def _names(by: str) -> dict[str, str]:
    rows = (row for row in built_in.rows("populations") if row["By"] == by)
    return {fold(code): row["Name"] for row in rows for code in (row["Name"], *built_in.listed(row["Codes"]))}


def service_name(service: Concept) -> str | None:
    """A code counts only where there are no words, since hospitals use the same codes for other things."""
    return _names("service").get(fold(service.label))


def diagnosis_name(diagnosis: Concept) -> str | None:
    """The category of an ICD code."""
    code, system = fold(diagnosis.code or ""), fold(diagnosis.system or "")
    is_icd = re.search("icd-?(9|10)", system) and not re.search("pcs|procedure", system)
    if not (is_icd if system else _LOOKS_LIKE_ICD.fullmatch(code)):
        return None
    code, names = code.replace(".", ""), _names("diagnosis")
    return next((names[code[:length]] for length in (5, 4, 3) if code[:length] in names), None)
