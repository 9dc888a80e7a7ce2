"""The facts of an item, from its name, its ingredients and the routes by which it is ordered."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

from fhir_orderset.formulary.drugs import DILUENT, Drug, Use
from fhir_orderset.formulary.facts import Facts
from fhir_orderset.formulary.names import Mention, Reading
from fhir_orderset.formulary.overrides import Override, Overrides
from fhir_orderset.formulary.own_file import read_rows
from fhir_orderset.formulary.routes import UNKNOWN, routes_of
from fhir_orderset.formulary.sections import OTHER_MEDICATIONS, OTHER_ORDERS, section_for
from fhir_orderset.formulary.services import service
from fhir_orderset.records import Item
from fhir_orderset.result import FormularyRow

_FAMILIES = {"insulin", "iron", "isosorbide"}


class Formulary:
    def __init__(self, rows: Sequence[tuple[str, FormularyRow]] = ()) -> None:
        """`rows` are the hospital's own, each with its place in their file."""
        self.rows = [row for _, row in rows]
        self._own = Overrides(rows)
        self._reader = self._own.reader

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
        if override := self._own.of_item(item):
            facts = self._overridden(override, item, reading, routes, facts)
        return replace(facts, named=_has_name(item) or (facts.known and not override))

    def _overridden(
        self, override: Override, item: Item, reading: Reading, routes: Collection[str], facts: Facts
    ) -> Facts:
        row, own = override.row, override.over(Use())
        if row.ingredients or row.drug_class or row.hazard or (item.kind == "medication" and own.rule):
            facts = _drug_facts(self._own.reading(override, reading, item.name), routes, override.over)
        return replace(
            facts,
            known=facts.known or item.kind == "service",
            high_alert={"yes": True, "no": False}.get(override.rule or "", facts.high_alert),
            section=own.section or facts.section,
            purpose=own.purpose or facts.purpose,
        )

    def _read(self, item: Item) -> Reading:
        named = self._reader.read(item.name)
        parts = self._reader.read(" + ".join(part.text for part in item.ingredients))
        if any(not part.text for part in item.ingredients) and len(named.mentions) < len(item.ingredients):
            parts.leftover.append("an ingredient with no name")
        # A brand that the tables lack is known by its active ingredients.
        leftover = parts.leftover + ([] if parts.has_active else named.leftover)
        both = Reading(named.mentions + parts.mentions, named.routes | parts.routes, leftover)
        return both.with_strengths_of(named)


def load_formulary(path: Path | None = None, encoding: str | None = None) -> Formulary:
    """The built-in formulary, under the hospital's own table or filled-in workbook if there is one."""
    return Formulary(read_rows(path, encoding) if path else ())


def _has_name(item: Item) -> bool:
    """A code is no name, even where the source repeats it as one."""
    name = item.display or ("" if item.system else item.code)
    repeats_code = name == item.code and (item.system or any(c.isdigit() for c in name)) and " " not in name
    return any(character.isalpha() for character in name) and not repeats_code


def _drug_facts(
    reading: Reading, ordered: Collection[str], own: Callable[[Use], Use] = lambda use: use
) -> Facts:
    uses: list[tuple[Drug, Use]] = []
    doubles: set[str] = set()
    alerts: set[bool | None] = set() if reading.whole else {None}
    for route in routes_of(ordered, reading.routes):
        for mention in _actives(reading, route):
            drug = mention.drug
            built_in = drug.strong_use(route, mention.percent) or drug.use(route)
            uses.append((drug, use := own(built_in)))
            doubles.update(filter(None, (_role(drug, built_in), use.hazard)))
            unstated = drug.concentrated and not mention.percent and route in ("iv", UNKNOWN)
            alerts.add(bool(unstated) or use.high_alert(route))
    high_alert = True if True in alerts else None if None in alerts else False
    carriers = {m.drug.name for m in reading.mentions if m.drug.can_carry} - {drug.name for drug, _ in uses}
    if not uses:
        return Facts(False, None, OTHER_MEDICATIONS, has_carrier=bool(carriers))
    # The opioid in a combination says what it is for.
    main = next((use for _, use in uses if use.rule == "yes"), uses[0][1])
    return Facts(
        known=None not in alerts,
        high_alert=high_alert,
        section=main.section or section_for(main.purpose),
        ingredients=tuple(dict.fromkeys(drug.name for drug, _ in uses)),
        has_carrier=bool(carriers) and any(not drug.can_carry for drug, _ in uses),
        doubles=frozenset(doubles),
        alternatives=main.drug_class if main.alternatives and reading.whole else None,
        purpose=main.purpose,
        classes=tuple(dict.fromkeys(use.drug_class for _, use in uses if use.drug_class)),
    )


def _actives(reading: Reading, route: str) -> Sequence[Mention]:
    """A fluid beside a drug, or beside a word that may be one, is only its carrier."""
    # "Aspart insulin" is one insulin, and not also one of no stated kind.
    families = {
        mention.drug.name.partition(" ")[0] for mention in reading.mentions if " " in mention.drug.name
    }
    mentions = [mention for mention in reading.mentions if mention.drug.name not in families & _FAMILIES]
    actives = [m for m in mentions if not m.drug.can_carry or m.drug.strong_use(route, m.percent)]
    if actives or reading.leftover:
        return actives
    return [mention for mention in mentions if mention.drug.usual.drug_class != DILUENT] or mentions


def _role(drug: Drug, use: Use) -> str:
    """An ingredient in another role, such as heparin as a flush, does not double it in its usual one."""
    return drug.name if use.drug_class == drug.usual.drug_class else f"{drug.name} ({use.drug_class})"
