"""Ingredients, their classes, and the names under which they are ordered."""

import re
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, cast

from fhir_orderset.formulary import built_in
from fhir_orderset.formulary.routes import INTO_THE_BLOOD, UNKNOWN
from fhir_orderset.formulary.words import Phrase, phrase

Rule = Literal["yes", "no", "iv", "injection"]
"""When a drug is high-alert: always, never, into a vein, or by any injection."""

DILUENT = "diluent"
_CARRIERS = ("intravenous fluid", DILUENT)
_LOCAL = {"skin", "eye", "ear", "mouth", "nose"}
_RISKY = {"iv": {"iv", UNKNOWN}, "injection": {"iv", "injection", UNKNOWN}}


@dataclass(frozen=True, slots=True)
class Use:
    """A class of drug, or what one ingredient is by some route or at some strength."""

    drug_class: str = ""
    purpose: str | None = None
    rule: Rule | None = None
    hazard: str | None = None
    alternatives: bool = False
    section: str | None = None

    def high_alert(self, route: str) -> bool | None:
        if self.rule == "yes" or route == "spinal":
            return True
        return None if self.rule is None else route in _RISKY.get(self.rule, ())


@dataclass(frozen=True, slots=True)
class Drug:
    name: str
    usual: Use
    by_route: tuple[tuple[str, Use], ...] = ()
    concentrated: tuple[float, Use] | None = None
    """What it is from this percentage up."""

    @property
    def can_carry(self) -> bool:
        return self.usual.drug_class in _CARRIERS

    def from_strength(self, when: str, use: Use) -> "Drug | None":
        """With this use from a strength like "20% or more" or "over 0.9%". None if `when` is not one."""
        if not (strength := re.fullmatch(r"(over )?(\d+(?:\.\d+)?) ?%(?: or more)?", when)):
            return None
        # 154 mEq/L is 0.9% only when rounded.
        return replace(self, concentrated=(float(strength[2]) * (1.02 if strength[1] else 1), use))

    def strong_use(self, route: str, percent: float | None) -> Use | None:
        if self.concentrated and percent and percent >= self.concentrated[0] and route in INTO_THE_BLOOD:
            return self.concentrated[1]
        return None

    def use(self, route: str) -> Use:
        if special := dict(self.by_route).get("iv" if route == UNKNOWN else route):
            return special
        # What is high-alert by any route, such as fentanyl, acts on the whole body from the skin or nose too.
        if route in _LOCAL and self.usual.rule != "yes":
            return classes()[f"{'nasal' if route == 'nose' else route} preparation"]
        return self.usual


@dataclass(frozen=True, slots=True)
class Product:
    """What a name stands for."""

    drugs: tuple[Drug, ...]
    percent: float | None = None
    route: str | None = None


@cache
def classes() -> dict[str, Use]:
    return {
        row["Class"]: Use(
            row["Class"],
            row["Purpose"],
            cast(Rule, row["High-alert"]),
            row["Hazard"] or None,
            row["Alternatives"] == "yes",
        )
        for row in built_in.rows("classes")
    }


@cache
def products() -> dict[Phrase, Product]:
    """By every name of an ingredient, a brand or a combination."""
    rows = built_in.rows("drugs")
    drugs = {row["Name"]: Drug(row["Name"], _use(row)) for row in rows if not row["When"]}
    for row in (row for row in rows if row["When"]):
        drug = drugs[row["Name"]]
        routes = tuple((route, _use(row)) for route in built_in.listed(row["When"]))
        by_route = replace(drug, by_route=drug.by_route + routes)
        drugs[drug.name] = drug.from_strength(row["When"], _use(row)) or by_route
    found = {
        phrase(name): Product((drugs[row["Name"]],))
        for row in rows
        for name in (row["Name"], *built_in.listed(row["Other names"]))
    }
    for row in built_in.rows("products"):
        parts = tuple(drugs[name] for name in built_in.listed(row["Ingredients"]))
        product = Product(parts, float(row["Strength"]) if row["Strength"] else None, row["Route"] or None)
        found |= {phrase(name): product for name in built_in.listed(row["Names"])}
    return found


def _use(row: dict[str, str]) -> Use:
    use = classes()[row["Class"]]
    return replace(use, rule=cast(Rule, row["High-alert"])) if row["High-alert"] else use
