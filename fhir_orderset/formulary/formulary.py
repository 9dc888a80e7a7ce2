"""The facts of an item, from its name, its ingredients and the routes by which it is ordered."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from fhir_orderset.formulary.drugs import DILUENT, Drug, Use, products
from fhir_orderset.formulary.facts import Facts
from fhir_orderset.formulary.names import Mention, NameReader, Reading
from fhir_orderset.formulary.routes import UNKNOWN, routes_of
from fhir_orderset.formulary.sections import OTHER_MEDICATIONS, OTHER_ORDERS, section_for
from fhir_orderset.formulary.services import service
from fhir_orderset.records import Item


class Formulary:
    def __init__(self) -> None:
        self._reader = NameReader(products())

    def describe(self, item: Item, routes: Collection[str] = ()) -> Facts:
        """`routes` are in any usual spelling. One that is empty or not understood counts as the risky one."""
        reading = self._read(item)
        facts = _drug_facts(reading, routes)
        if item.kind == "service":
            drug = replace(facts, high_alert=bool(facts.high_alert)) if facts.ingredients else None
            facts = service(item.name) or drug or Facts(False, False, OTHER_ORDERS)
        elif not reading.mentions:
            # A table that has no column for the kind gives every order as a medication.
            facts = service(item.name, every_word=True) or facts
        return replace(facts, named=facts.known or _has_name(item))

    def _read(self, item: Item) -> Reading:
        named = self._reader.read(item.name)
        parts = self._reader.read(" + ".join(part.text for part in item.ingredients))
        if any(not part.text for part in item.ingredients) and len(named.mentions) < len(item.ingredients):
            parts.leftover.append("an ingredient with no name")
        # A brand that the tables lack is known by its active ingredients.
        leftover = parts.leftover + ([] if parts.has_active else named.leftover)
        mentions = named.mentions + parts.mentions
        stated = {mention.drug.name: mention.percent for mention in mentions if mention.percent}
        for mention in mentions:
            mention.percent = mention.percent or stated.get(mention.drug.name)
        return Reading(mentions, named.routes | parts.routes, leftover)


def load_formulary(path: Path | None = None) -> Formulary:
    return Formulary()


def _has_name(item: Item) -> bool:
    """A code is no name, even where the source repeats it as one."""
    name = item.display or ("" if item.system else item.code)
    repeats_code = name == item.code and (item.system or any(c.isdigit() for c in name)) and " " not in name
    return any(character.isalpha() for character in name) and not repeats_code


def _drug_facts(reading: Reading, ordered: Collection[str]) -> Facts:
    uses: list[tuple[Drug, Use]] = []
    alerts: set[bool | None] = set() if reading.whole else {None}
    for route in routes_of(ordered, reading.routes):
        for mention in _actives(reading, route):
            drug = mention.drug
            use = drug.strong_use(route, mention.percent) or drug.use(route)
            uses.append((drug, use))
            unstated = drug.concentrated and not mention.percent and route in ("iv", UNKNOWN)
            alerts.add(bool(unstated) or use.high_alert(route))
    high_alert = True if True in alerts else None if None in alerts else False
    if not uses:
        return Facts(False, None, OTHER_MEDICATIONS)
    # The opioid in a combination says what it is for.
    main = next((use for _, use in uses if use.rule == "yes"), uses[0][1])
    return Facts(
        known=None not in alerts,
        high_alert=high_alert,
        section=main.section or section_for(main.purpose),
        ingredients=tuple(dict.fromkeys(drug.name for drug, _ in uses)),
        doubles=frozenset(label for drug, use in uses for label in _doubles(drug, use)),
        alternatives=main.drug_class if main.alternatives and reading.whole else None,
        purpose=main.purpose,
        classes=tuple(dict.fromkeys(use.drug_class for _, use in uses if use.drug_class)),
    )


def _actives(reading: Reading, route: str) -> Sequence[Mention]:
    """A fluid beside a drug, or beside a word that may be one, is only its carrier."""
    mentions = reading.mentions
    actives = [m for m in mentions if not m.drug.can_carry or m.drug.strong_use(route, m.percent)]
    if actives or reading.leftover:
        return actives
    return [mention for mention in mentions if mention.drug.usual.drug_class != DILUENT] or mentions


def _doubles(drug: Drug, use: Use) -> list[str]:
    """An ingredient in another role, such as heparin as a flush, does not double it in its usual one."""
    usual = use.drug_class == drug.usual.drug_class
    return [drug.name if usual else f"{drug.name} ({use.drug_class})", *filter(None, [use.hazard])]
