"""Routes, as far as they change what a drug is or how much harm it can do."""

from collections.abc import Collection
from functools import cache

from fhir_orderset.formulary import built_in
from fhir_orderset.formulary.words import Phrases, phrase, words_of
from fhir_orderset.records import Concept, Dosage

UNKNOWN = "unknown"
INTO_THE_BLOOD = frozenset({"iv", "injection", "spinal", "dialysis", "flush", UNKNOWN})

_OF_A_DOSAGE = {
    "intravenous": "iv",
    "intramuscular": "injection",
    "subcutaneous": "injection",
    "intradermal": "injection",
    "perineural": "injection",
    "epidural": "spinal",
    "intrathecal": "spinal",
    "intraperitoneal": "dialysis",
    "sublingual": "oral",
    "buccal": "oral",
    "tube": "oral",
    "transdermal": "patch",
    "topical": "skin",
    "vaginal": "skin",
    "ophthalmic": "eye",
    "otic": "ear",
    "nasal": "nose",
}
_NARROWS = {
    "flush": {"iv", "injection", "irrigation", "dialysis"},
    "patch": {"skin"},
    "eye": {"skin"},
    "ear": {"skin"},
    "nose": {"skin", "inhaled"},
    "mouth": {"skin", "oral"},
    "rectal": {"skin"},
}
"""An eye ointment is not for the skin, and a flush is not an infusion."""


@cache
def route_words() -> Phrases[str]:
    lists = built_in.document("words")["routes"]
    return Phrases({phrase(word): route for route, words in lists.items() for word in words.split()})


def routes_of(ordered: Collection[str], named: Collection[str]) -> list[str]:
    """The routes that orders give, with the name's own in place of one that is missing or not understood."""
    found = {route for label in ordered or [""] for route in _read(label) or named or [UNKNOWN]}
    found |= {"iv", "spinal"}.intersection(named)
    for route in {*named, *found}:
        if wider := found & _NARROWS.get(route, set()):
            found = found - wider | {route}
    return sorted(found, key=lambda route: (route not in INTO_THE_BLOOD, route))


def is_injected(route: str) -> bool:
    return not _read(route).isdisjoint({"iv", "injection", "spinal"})


@cache
def _read(label: str) -> frozenset[str]:
    if known := (label,) if label in _OF_A_DOSAGE else Dosage(route=Concept(label)).routes:
        return frozenset(_OF_A_DOSAGE.get(route, route) for route in known)
    found = {route for word, route in route_words().found_in(words_of(label)) if word.text != "or"}
    return frozenset() if None in found else frozenset(filter(None, found))
