"""The safe defaults: what the formulary and the orders say of each item, as rules on lines."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.formulary import Facts, Formulary
from fhir_orderset.formulary.routes import is_injected
from fhir_orderset.model.demands import count_patients
from fhir_orderset.model.rules import LineRules
from fhir_orderset.records import ABSENT, Dosage, Extract, Item
from fhir_orderset.result import HeldBack


def cautions(
    extract: Extract,
    standard: Sequence[Dosage],
    facts: Sequence[Facts],
    formulary: Formulary,
    patient: NDArray[np.int32],
    min_patients: int,
) -> dict[int, HeldBack]:
    """The items that are off unless someone overrules it, each with the reason.

    `standard` has the dosages with nothing withheld for privacy, which would hide a route or a drip.
    """
    orders, width = extract.orders, max(len(extract.dosages), 1)
    dosed = orders.dosage != ABSENT
    item = orders.item[dosed]
    pairs, pair = np.unique(item.astype(np.int64) * width + orders.dosage[dosed], return_inverse=True)
    given = [(each // width, standard[each % width]) for each in pairs.tolist()]
    routes = {(number, route) for number, dosage in given for route in _routes(dosage)}
    risky = {(n, r) for n, r in routes if _is_risky(extract.items[n], facts[n], r, formulary)}

    # A route that is rare for an item may be the usual one in some set, so it counts if a line could show it.
    is_risky = np.array([any((n, route) in risky for route in _routes(d)) for n, d in given], np.bool_)[pair]
    at_risk = count_patients(patient[orders.stay[dosed][is_risky]], item[is_risky], len(facts))
    is_drip = np.array([dosage.is_drip_without_rate(extract.items[n].name) for n, dosage in given], np.bool_)
    drips, totals = (np.bincount(some, minlength=len(facts)) for some in (item[is_drip[pair]], orders.item))

    # Among named lines a bare code is easily passed over. Where most are codes, all need looking up.
    is_only_a_code = np.array([known.high_alert is None and not known.named for known in facts], np.bool_)
    is_drug = np.array([one.kind == "medication" for one in extract.items], np.bool_)
    is_only_a_code &= 2 * totals[is_only_a_code].sum() < totals[is_drug].sum()

    found: dict[int, HeldBack] = {}
    for number, known in enumerate(facts):
        if known.high_alert or is_only_a_code[number] or at_risk[number] >= min_patients:
            found[number] = "high_alert" if known.known or known.high_alert else "unknown_drug"
        elif known.own_decision:
            found[number] = "own_decision"
        elif 2 * drips[number] > totals[number] and known.purpose != "fluids":
            found[number] = "drip"
    return found


def with_safe_defaults(
    rules: LineRules[int],
    facts: Sequence[Facts],
    cautioned: Mapping[int, HeldBack],
    allow_together: Collection[int],
) -> LineRules[int]:
    groups: defaultdict[str, set[int]] = defaultdict(set)
    for item, known in enumerate(facts):
        for label in () if item in allow_together else known.doubles:
            groups[label].add(item)
    doubles = sorted({tuple(sorted(group)) for group in groups.values() if len(group) > 1})
    return replace(rules, cautioned=frozenset(cautioned), doubles=tuple(map(frozenset, doubles)))


def _routes(dosage: Dosage) -> Iterator[str]:
    return (step.route.label for step in dosage.instructions if step.route)


def _is_risky(item: Item, facts: Facts, route: str, formulary: Formulary) -> bool:
    """A reviewer can judge an unknown tablet by its name, but most high-alert drugs are injected."""
    if facts.high_alert is None:
        return is_injected(route)
    return not facts.high_alert and bool(formulary.describe(item, [route]).high_alert)
