"""A hospital's own rows, laid over the built-in tables.

A row with a bare name is about every item that has the name. Any other row is about one item.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from fhir_orderset.errors import InputError
from fhir_orderset.formulary.built_in import listed
from fhir_orderset.formulary.drugs import Drug, Product, Rule, Use, classes, products
from fhir_orderset.formulary.names import Mention, NameReader, Reading, other_words
from fhir_orderset.formulary.routes import route_words
from fhir_orderset.formulary.sections import sections
from fhir_orderset.formulary.words import Phrase, phrase, words_of
from fhir_orderset.records import Item, fold
from fhir_orderset.result import FormularyRow

RULES: dict[Rule, tuple[str, ...]] = {
    "no": ("no", "n", "false", "0"),
    "iv": ("iv", "intravenous", "iv only"),
    "injection": ("injection", "parenteral"),
    "yes": ("yes", "y", "true", "1", "x", "always"),
}
"""From the mildest to the strictest."""


@dataclass(frozen=True)
class Override:
    place: str
    row: FormularyRow

    @property
    def rule(self) -> Rule | None:
        given = fold(self.row.high_alert)
        rule = next((rule for rule, spellings in RULES.items() if given in spellings), None)
        if given and not rule:
            raise InputError(
                f"{self.place}: expected yes, no, iv, injection or nothing under High-alert, "
                f"found {given[:40]!r}."
            )
        return rule

    def over(self, use: Use) -> Use:
        """Only the High-alert cell can make a drug less of a risk; a change of class cannot."""
        row = self.row
        if row.drug_class and (name := _spelt(row.drug_class, classes())) != use.drug_class:
            new = classes().get(name) or Use(name, use.purpose, alternatives=True)
            strictest = max(filter(None, (use.rule, new.rule)), key=list(RULES).index, default=None)
            use = replace(new, rule=strictest, hazard=use.hazard or new.hazard)
        hazards = (known.hazard for known in classes().values() if known.hazard)
        purposes = (purpose for purposes in sections().values() for purpose in purposes)
        return replace(
            use,
            purpose=_spelt(row.purpose, purposes) or use.purpose,
            rule=self.rule or use.rule,
            hazard=_spelt(row.hazard, hazards) or use.hazard,
            section=_spelt(row.section, sections(), fold_others=False) or use.section,
        )

    def over_drug(self, drug: Drug) -> Drug:
        """A strength that is high-alert stays so, unless the row is about that strength."""
        when = listed(fold(self.row.when))
        if not when:
            by_route = tuple(
                (route, replace(use, rule=self.rule or use.rule)) for route, use in drug.by_route
            )
            return replace(drug, usual=self.over(drug.usual), by_route=by_route)
        if concentrated := drug.from_strength(when[0], self.over((drug.concentrated or (0, drug.usual))[1])):
            return concentrated
        routes = set(route_words().meanings.values())
        if not routes.issuperset(when):
            raise InputError(
                f"{self.place}: under When, expected a strength such as 'over 0.9%' or some of "
                f"{'; '.join(sorted(routes))}, found {self.row.when[:40]!r}."
            )
        changed = {route: self.over(drug.use(route)) for route in when}
        return replace(drug, by_route=tuple((dict(drug.by_route) | changed).items()))


class Overrides:
    def __init__(self, rows: Iterable[tuple[str, FormularyRow]]) -> None:
        self.products = dict(products())
        self._of_items: dict[str | Phrase, Override] = {}
        overrides = list(_distinct(rows))
        # A row may name ingredients that a later row brings in.
        for override in sorted(overrides, key=lambda o: (bool(o.row.ingredients), bool(o.row.when))):
            if self._is_bare(override):
                self._add_name(override)
            elif override.row.when:
                raise InputError(f"{override.place}: When goes only with an ingredient's bare name.")
            else:
                self._of_items[override.row.item or phrase(override.row.name)] = override
        self.reader = NameReader(self.products)
        for override in self._of_items.values():
            reading = self.reading(override, self.reader.read(override.row.name), override.row.name)
            if not override.row.section:
                _check_risk(override, [mention.drug for mention in reading.mentions])

    def of_item(self, item: Item) -> Override | None:
        ways: tuple[str | Phrase, ...] = (item.key, *sorted(item.aliases), item.code, phrase(item.name))
        return next((self._of_items[way] for way in ways if way in self._of_items), None)

    def reading(self, override: Override, read: Reading, name: str) -> Reading:
        """What the row says that the item holds, with a new ingredient for each part that is unknown."""
        names = _ingredients(override.row)
        parts = [(text, self.reader.read(text)) for text in names] or [(name, read)]
        reading = Reading(routes=set(read.routes))
        for text, part in parts:
            reading.mentions += part.mentions + [Mention(_new(text), 0)] * (not part.whole)
            reading.routes |= part.routes
        return reading.with_strengths_of(read)

    def _is_bare(self, override: Override) -> bool:
        row = override.row
        if row.item or phrase(row.name) in self.products:
            return not row.item
        found = list(other_words().found_in(words_of(row.name)))
        is_drug = row.ingredients or row.drug_class or row.high_alert
        return bool(found and is_drug) and not any(kind or word.is_number for word, kind in found)

    def _add_name(self, override: Override) -> None:
        row = override.row
        product = self.products.get(phrase(row.name)) or Product((_new(row.name),))
        if names := _ingredients(row):
            readings = [(name, NameReader(self.products).read(name)) for name in names]
            product = _product(readings)
        changed = replace(product, drugs=tuple(map(override.over_drug, product.drugs)))
        _check_risk(override, changed.drugs)
        if not names and product == Product(product.drugs[:1]):
            drug = changed.drugs[0]
            for name, other in self.products.items():
                if any(part.name == drug.name for part in other.drugs):
                    parts = tuple(drug if part.name == drug.name else part for part in other.drugs)
                    self.products[name] = replace(other, drugs=parts)
        elif not row.when:
            self._of_items[phrase(row.name)] = override
        self.products[phrase(row.name)] = changed
        for name in filter(None, map(phrase, listed(row.other_names))):
            self.products.setdefault(name, changed)


def _distinct(rows: Iterable[tuple[str, FormularyRow]]) -> Iterator[Override]:
    seen: dict[tuple[str | Phrase, str], Override] = {}
    for place, row in rows:
        override = Override(place, row)
        first = seen.setdefault((row.item or phrase(row.name), fold(row.when)), override)
        if first is override:
            yield override
        elif (first.over(Use()), _ingredients(first.row)) != (override.over(Use()), _ingredients(row)):
            earlier = first.place.rpartition(", ")[2]
            raise InputError(f"{place} says something else of the drug in {earlier}; keep one of them.")


def _ingredients(row: FormularyRow) -> tuple[str, ...]:
    return listed(re.sub(r"[+\n]|,(?!\d)", ";", fold(row.ingredients)))


def _new(name: str) -> Drug:
    return Drug(fold(name), Use())


def _product(readings: list[tuple[str, Reading]]) -> Product:
    mentions = [mention for _, reading in readings for mention in reading.mentions]
    new = [_new(name) for name, reading in readings if not reading.whole]
    routes = {route for _, reading in readings for route in reading.routes}
    percent = max((m.percent or 0 for m in mentions if m.drug.concentrated), default=0)
    route = routes.pop() if len(routes) == 1 else None
    return Product((*(mention.drug for mention in mentions), *new), percent or None, route)


def _check_risk(override: Override, drugs: Iterable[Drug]) -> None:
    for drug in drugs:
        if override.over(drug.usual).rule is None:
            raise InputError(
                f"{override.place}: {drug.name[:60] or 'the item'!r} is not in the built-in formulary; "
                "fill in High-alert, or give a Class or Ingredients that it has."
            )


def _spelt(given: str, known: Iterable[str], *, fold_others: bool = True) -> str:
    """In the built-in tables' spelling, so that a hospital's "Opioids" are their opioid."""
    folded = fold(given)
    same = (name for name in known if fold(name) in (folded, folded.removesuffix("s")))
    return next(same, folded if fold_others else given)
