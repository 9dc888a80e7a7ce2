"""What an encounter's class, type and length say about whether it is an admission.

None can be trusted alone. MIMIC's admissions are AMB or EMER, Cerner puts a `hospitalization` on
clinic visits, and Epic can give everything one class.
"""

import math
import re
from collections.abc import Collection, Sequence
from enum import Enum, auto
from typing import NamedTuple

from fhir_orderset.records import Concept, fold, item_key
from orderset_fhir.mapping.clock import DAY, HOUR
from orderset_fhir.mapping.encounters import Encounter
from orderset_fhir.mapping.interning import Memo

BRIEF = 8 * HOUR
"""A visit is over within a working day."""


class Care(Enum):
    UNKNOWN = auto()
    INPATIENT = auto()
    OBSERVATION = auto()
    EMERGENCY = auto()
    OUTPATIENT = auto()


_CODES = {
    **dict.fromkeys(("imp", "acute", "nonac", "v2-0004|i"), Care.INPATIENT),
    **dict.fromkeys(("obsenc", "ss"), Care.OBSERVATION),
    **dict.fromkeys(("emer", "v2-0004|e"), Care.EMERGENCY),
    **dict.fromkeys(("amb", "vr", "hh", "fld", "prenc"), Care.OUTPATIENT),
    **dict.fromkeys(("v2-0004|o", "v2-0004|p", "v2-0004|r"), Care.OUTPATIENT),
    # Hospital admission: plain, emergency and elective.
    **dict.fromkeys(("sct|32485007", "sct|183452005", "sct|8715000"), Care.INPATIENT),
}
_WORDS = {
    Care.OUTPATIENT: re.compile(
        r"\b(out-?patient|ambula[nt]|office|clinic\b|(tele)?phone|tele(health|medicine)|virtual|video"
        r"|e-visit|home (health|visit|care)|pre-?admi|recurring|appointment|refill|orders only|check.?up)"
    ),
    Care.INPATIENT: re.compile(
        r"\b(in-?patient|admission|hospital (encounter|stay)|hospitali[sz]ation|(voll|normal)?station(ä|ae)r)"
    ),
    Care.OBSERVATION: re.compile(r"\b(observation|short stay)"),
    Care.EMERGENCY: re.compile(r"\bemergency"),
}


class Verdict(NamedTuple):
    is_stay: bool
    why: str


BRIEF_VISIT = Verdict(False, f"over within {BRIEF // HOUR} hours")
LONG_OUTPATIENT = Verdict(False, "outpatient class, though it has a hospitalization and lasts over a day")


class Judge:
    """Tells the admissions among a source's top-level encounters."""

    def __init__(self, encounters: Collection[Encounter], stay_classes: Sequence[str]) -> None:
        self.care = Memo(_care)
        self._names = Memo(_names)
        classes = {encounter.classes for encounter in encounters}
        self._one_class = len(classes) == 1
        self._marks_inpatients = any(
            self.care[encounter.classes] is Care.INPATIENT for encounter in encounters if encounter.happened
        )
        self._named = frozenset(map(fold, stay_classes))
        self._named_types = self._named.difference(*map(_names, classes))
        types = map(_names, {encounter.types for encounter in encounters})
        unmatched = self._named_types.difference(*types)
        self.unmatched = [name for name in stay_classes if fold(name) in unmatched]

    def verdict(self, encounter: Encounter, *, has_inpatient_part: bool) -> Verdict:
        if not encounter.happened:
            return Verdict(False, "planned, cancelled or entered in error")
        if encounter.modified:
            return Verdict(False, "has a modifier extension")
        if self._named:
            named = self._named & self._names[encounter.classes]
            if named or self._named_types & self._names[encounter.types]:
                return Verdict(True, "named by --stay-class")
            return Verdict(False, "not named by --stay-class")
        by_class, by_type = self.care[encounter.classes], self.care[encounter.types]
        length = encounter.length
        if by_class is Care.INPATIENT:
            if by_type is Care.OUTPATIENT and (length < BRIEF or (self._one_class and math.isnan(length))):
                return Verdict(False, "outpatient type")
            return Verdict(True, "inpatient class")
        class_is_silent = by_class is Care.UNKNOWN or self._one_class
        if by_type is Care.INPATIENT and (length >= BRIEF or (class_is_silent and math.isnan(length))):
            return Verdict(True, "inpatient type")
        if not encounter.has_admission:
            return Verdict(False, "no inpatient class or type, and no hospitalization")
        verdict = self._with_hospitalization(by_class, by_type, length)
        if has_inpatient_part and not verdict.is_stay:
            return Verdict(True, "has a hospitalization and an inpatient part")
        return verdict

    def label(self, encounter: Encounter) -> str:
        """Its class, and its type where the class does not tell."""
        label = (encounter.classes[0].code or encounter.classes[0].text) if encounter.classes else "no class"
        if encounter.types and (self._one_class or self.care[encounter.classes] is Care.UNKNOWN):
            return f"{label}, type {encounter.types[0].label}"
        return label

    def _with_hospitalization(self, by_class: Care, by_type: Care, length: float) -> Verdict:
        care = by_type if by_class is Care.UNKNOWN else by_class
        if by_type is Care.OUTPATIENT and care is not Care.OBSERVATION:
            return Verdict(False, "outpatient type")
        if self._marks_inpatients and care is Care.OUTPATIENT:
            return LONG_OUTPATIENT if length > DAY else Verdict(False, "outpatient class")
        if self._marks_inpatients and care is Care.EMERGENCY and not length > DAY:
            return Verdict(False, "emergency visit with no admission")
        if care not in (Care.OBSERVATION, Care.EMERGENCY) and length < BRIEF:
            return BRIEF_VISIT
        return Verdict(True, "has a hospitalization")


def _care(concepts: tuple[Concept, ...]) -> Care:
    """A standard code outweighs any wording."""
    coded = {
        _CODES.get(name)
        for c in concepts
        for name in (fold(c.code or ""), fold(f"{(c.system or '').rpartition('/')[2]}|{c.code}"))
    }
    words = fold(" ".join(f"{c.text} {c.code or ''}" for c in concepts))
    worded = (care for care, pattern in _WORDS.items() if pattern.search(words))
    return next((care for care in Care if care in coded), None) or next(worded, Care.UNKNOWN)


def _names(concepts: tuple[Concept, ...]) -> set[str]:
    return {fold(name) for c in concepts for name in (c.text, c.code or "", item_key(c.system, c.code or ""))}
