"""Routes: one name for each, with its SNOMED CT code, and the spellings that hospitals use."""

import re
from typing import NamedTuple

from fhir_orderset.records.concept import Concept

SNOMED = "http://snomed.info/sct"
INFUSION = "intravenous infusion"
PIGGYBACK = "intravenous piggyback"
PUMP = "intravenous, patient-controlled"


class Route(NamedTuple):
    concept: Concept
    ways: tuple[str, ...]
    """The broad routes that it is or offers."""


# The name, its SNOMED CT code, its broad routes where they are not its name, and other spellings. A code is
# given only where it says all that the name says. Spellings with two meanings (ID, IN, IT, OD) are left out.
_ROUTES = (
    ("oral", "26643006", "", "po, by mouth, orally, per os, peroral, po oral"),
    ("sublingual", "37839007", "", "sl, subling"),
    ("buccal", "54471007", "", "bucc"),
    ("oromucosal", "372473007", "topical", "oral mucosa, mouth/throat"),
    ("nasogastric tube", "127492001", "tube", "ng, ngt, ng tube, per ng tube, nasogastric"),
    ("gastrostomy tube", "127490009", "tube", "peg, g tube, peg tube, gastrostomy"),
    ("jejunostomy tube", "127491008", "tube", "j tube, jejunostomy"),
    ("feeding tube", None, "tube", "tube, per tube, enteral tube"),
    ("oral or nasogastric tube", None, "oral, tube", "po/ng, po or ng, po/ngt"),
    ("oral or feeding tube", None, "oral, tube", "oral/tube, po/tube"),
    ("oral or rectal", None, "oral, rectal", "po/pr, po or pr"),
    ("oral or intravenous", None, "oral, intravenous", "po/iv, iv/po, po or iv, iv or po"),
    ("rectal", "37161004", "", "pr, per rectum, rect, rec, rtl, rectally"),
    ("vaginal", "16857009", "", "pv, vag, vg, per vagina"),
    ("intravenous", "47625008", "", "iv, intraven, intravenou, intravenously"),
    ("intravenous push", None, "intravenous", "iv push, ivp, ivpush"),
    ("intravenous bolus", None, "intravenous", "iv bolus"),
    (PIGGYBACK, None, "intravenous", "ivpb, iv piggyback"),
    (INFUSION, None, "intravenous", "iv drip, iv infusion, iv gtt, intravenous drip"),
    (f"continuous {INFUSION}", None, "intravenous", "iv cont, iv continuous, intravenous continuous, civi"),
    (PUMP, None, "intravenous", "iv pca, pca iv"),
    ("intravenous, central line", "418114005", "intravenous", "central iv, intravenous central"),
    ("intravenous, peripheral line", "419993007", "intravenous", "periph iv, intravenous peripheral"),
    ("intravenous or intramuscular", None, "intravenous, intramuscular", "iv/im, im/iv, iv or im, im or iv"),
    ("intramuscular", "78421000", "", "im, intramuscu, intramuscularly"),
    ("subcutaneous", "34206005", "", "sc, sq, subq, subcut, subcutan, subcutaneously"),
    ("intradermal", "372464004", "", ""),
    ("epidural", "404820008", "", ""),
    ("intrathecal", "72607000", "", ""),
    ("perineural", "372475000", "", "periph nerve"),
    ("intraperitoneal", "38239002", "", ""),
    ("dialysis", None, "", "dialys"),
    ("inhaled", "447694001", "", "ih, inh, inhl, inhale, inhalation, respiratory tract"),
    ("nebulised", None, "inhaled", "neb, svn, inh/neb, nebulized, nebulizer, nebuliser, nebulization"),
    ("nasal", "46713006", "", "nas, nu, intranasal"),
    ("each nostril", None, "nasal", "each nare, both nostril, both nostrils"),
    ("topical", "6064005", "", "tp, top, topl, topically"),
    ("transdermal", "45890007", "", "td, transderm, transderma"),
    ("ophthalmic", "54485002", "", "oph, ophth"),
    ("both eyes", None, "ophthalmic", "ou, each eye"),
    ("left eye", None, "ophthalmic", ""),
    ("right eye", None, "ophthalmic", ""),
    ("otic", "10547007", "", ""),
    ("both ears", None, "otic", "each ear"),
    ("left ear", None, "otic", ""),
    ("right ear", None, "otic", ""),
    ("irrigation", None, "", "irr, irrig"),
)


def _key(spelling: str) -> str:
    return re.sub(r" (?:route|use)(?: \(qualifier value\))?$|[^\w/]", "", spelling.casefold())


def _index() -> dict[str, Route]:
    index: dict[str, Route] = {}
    for name, code, ways, others in _ROUTES:
        route = Route(Concept(name, code and SNOMED, code), tuple((ways or name).split(", ")))
        spellings = (name, code, *others.split(", "))
        index |= {_key(spelling): route for spelling in spellings if spelling}
    return index


_KNOWN = _index()


def known_route(given: Concept) -> Route | None:
    """By its words where it has any, since they may narrow its code, as "IV push" does."""
    return _KNOWN.get(_key(given.label))


def is_no_route(given: Concept) -> bool:
    """Whether it only fills a field that a pharmacy system demands."""
    return _key(given.label) in (
        "",
        "device",
        "misc",
        "miscellaneous",
        "other",
        "route",
        "unknown",
        "zpyxvend",
    )


def coded_route(given: Concept) -> Route | None:
    return _KNOWN.get(given.code or "") if given.system == SNOMED else None
