"""Codings, tidied."""

import re

from fhir_orderset.records import Concept
from orderset_fhir.mapping.elements import Codeable, CodeableConcept, Coding

RXNORM = "http://www.nlm.nih.gov/research/umls/rxnorm"
LOINC = "http://loinc.org"
SNOMED = "http://snomed.info/sct"

# These say only that the code is unknown, so they would make one item of everything that has them.
_NO_CODE = ("NullFlavor", "data-absent-reason")
_CONTROLS = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x1f\x7f-\x9f]")


def tidy(text: str) -> str:
    """Without the stray spaces that a FHIR `code` forbids, or the control characters that any text does."""
    return " ".join((text if text.isprintable() else _CONTROLS.sub(" ", text)).split())


def codings(concept: CodeableConcept) -> tuple[Coding, ...]:
    return tuple(
        Coding(coding.system.strip(), code, tidy(coding.display), coding.user_selected)
        for coding in concept.coding
        if (code := tidy(coding.code)) and not coding.system.endswith(_NO_CODE)
    )


def wording(concept: CodeableConcept) -> str:
    """The text, else the display of a coding that has nothing else."""
    uncoded = (coding.display for coding in concept.coding if not coding.code)
    return tidy(concept.text) or tidy(next(uncoded, ""))


def concepts(concept: CodeableConcept) -> tuple[Concept, ...]:
    """One for each coding, since a cohort may name any of them; else one for the text."""
    text = wording(concept)
    coded = tuple(Concept(c.display or text, c.system or None, c.code) for c in codings(concept))
    return coded or ((Concept(text),) if text else ())


def all_concepts(values: tuple[Codeable, ...]) -> tuple[Concept, ...]:
    return tuple(concept for value in values for concept in concepts(value.as_concept()))
