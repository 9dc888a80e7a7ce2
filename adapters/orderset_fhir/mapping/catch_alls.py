"""Codes that stand for no one thing, such as "other non-coded drug". The order's text says what it is."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from fhir_orderset.records import fold
from orderset_fhir.mapping.concepts import LOINC, RXNORM, SNOMED
from orderset_fhir.mapping.elements import Coding

if TYPE_CHECKING:
    from orderset_fhir.mapping.products import Product

_KNOWN = {
    (SNOMED, code)
    for code in (
        "196421000000109",  # Transfer-degraded medication entry
        "196441000000102",  # Transfer-degraded request
        "196411000000103",  # Transfer-degraded record entry
        "261665006",  # Unknown
        "74964007",  # Other
        "410942007",  # Drug or medicament
        "373873005",  # Pharmaceutical or biologic product
        "763158003",  # Medicinal product
    )
}
_VAGUE = re.compile(
    r"other|unknown|unspecified|unlisted|unmapped|uncoded|degraded|misc(ellaneous)?|placeholder|non|not|no"
    r"|nos|free(text)?|non(coded|formulary)|sonstige[rs]?|unbekannt|autres?|otros?|overige?"
)
_EMPTY = re.compile(
    r"(drug|medication|medicine|med|product|item|entry|order|request|test|lab|procedure|code|concept)s?"
    r"|coded|formulary|text|transfer|otherwise|specified|listed|matching|found|in|on|or|the|laboratory"
    r"|arzneimittel|m[eé]di[ck]ament[eos]*"
)
_LOOKS_LIKE_FILLER = re.compile(r"0+|9{3,}|-1|oth(er)?|unk(nown)?|n/?a|none|null|misc|free.?text|x{3,}", re.I)
_TELLS_NOTHING = re.compile(
    r"tab|cap|inj|oral|solu|susp|infus|intra|cream|sodium|potassium|hydrochl|hcl|sul[fp]|chlor(ide)?$|acid"
    r"|unit|mcg|test|level|panel|serum|blood|urine|(for|and|with|the|per)$"
)
_STEM = 5

_FEWEST_NAMES = {RXNORM: None, LOINC: None, SNOMED: 3}
"""How many unrelated names expose a catch-all. A standard code has brands and synonyms; a local one, 2."""


def is_placeholder(coding: Coding) -> bool:
    return (coding.system, coding.code) in _KNOWN or says_nothing(coding.display)


def says_nothing(name: str) -> bool:
    words = re.findall(r"\w+", fold(name))
    vague = [bool(_VAGUE.fullmatch(word)) for word in words]
    return any(vague) and all(
        is_vague or _EMPTY.fullmatch(w) for is_vague, w in zip(vague, words, strict=True)
    )


def are_related(one: str, other: str) -> bool:
    return fold(one) == fold(other) or not _stems(one).isdisjoint(_stems(other))


def without_catch_alls(uses: "Mapping[Product, int]") -> "dict[Product, Product]":
    """The products that have a code which the data shows to be a catch-all, each without it."""
    bearers: dict[tuple[str, str], list[tuple[Product, Coding]]] = defaultdict(list)
    for product in uses:
        for coding in product.codings:
            bearers[coding.system, coding.code].append((product, coding))
    changed: dict[Product, Product] = {}
    for code, pairs in bearers.items():
        displays = {fold(coding.display) for _, coding in pairs} - {""}
        label = min(displays) if len(displays) == 1 else ""
        names = {p: name if fold(name := p.text or c.display) != label else "" for p, c in pairs}
        if len(names) > 1 and _is_catch_all(code, label, names, uses):
            for product, name in names.items():
                now = changed.get(product, product)
                others = tuple(c for c in now.codings if (c.system, c.code) != code)
                changed[product] = now._replace(codings=others, text=name)
    return changed


def _is_catch_all(
    code: tuple[str, str], label: str, names: "Mapping[Product, str]", uses: "Mapping[Product, int]"
) -> bool:
    """`label` is the code's display if that is steady."""
    if (fewest := _FEWEST_NAMES.get(code[0], 2)) is None:
        return False
    strange: Counter[str] = Counter()
    for product, name in names.items():
        if name and not (label and are_related(name, label)):
            strange[fold(name)] += uses[product]
    if _LOOKS_LIKE_FILLER.fullmatch(code[1]):
        return len(strange) > 1
    if not any(product.text for product in names):
        fewest = max(fewest, 3)  # Two displays are more often one drug that was renamed.
    families = _count_families(sorted(strange), fewest + 2)
    return families >= fewest + 2 or (
        families >= fewest and 2 * strange.total() > sum(uses[p] for p in names)
    )


def _count_families(names: Iterable[str], enough: int) -> int:
    families: list[set[str]] = []
    for stems in filter(None, map(_stems, names)):
        if kin := next((family for family in families if family & stems), None):
            kin |= stems
        elif len(families) == enough:
            break
        else:
            families.append(stems)
    return len(families)


def _stems(name: str) -> set[str]:
    """The starts of the words that say what a thing is, and the initials by which it may be known."""
    words = re.findall(r"[^\W\d_]{3,}|[^\W\d_\x00-\u2e7f]+", fold(name))
    initials = {"".join(word[0] for word in words[:count]) for count in range(3, min(len(words), 5) + 1)}
    return {word[:_STEM] for word in words if not _TELLS_NOTHING.match(word)} | initials
