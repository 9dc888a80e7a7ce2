"""What the formulary says of each item, given the routes by which this hospital orders it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fhir_orderset.formulary import Facts, Formulary
from fhir_orderset.records import Dosage, Extract, Item

STRAY = 0.05
"""A route on a smaller share of an item's orders does not say what the item is."""


def item_facts(extract: Extract, shown: Sequence[Item], formulary: Formulary) -> list[Facts]:
    """`shown` are the items past the gate. The route is unknown where most of an item's orders give none."""
    labels = [{""}, *map(_routes, extract.dosages)]
    pairs = extract.orders.item.astype(np.int64) * len(labels) + extract.orders.dosage + 1
    routes: list[Counter[str]] = [Counter() for _ in extract.items]
    for pair, orders in zip(*(part.tolist() for part in np.unique(pairs, return_counts=True)), strict=True):
        for label in labels[pair % len(labels)]:
            routes[pair // len(labels)][label] += orders
    totals = np.bincount(extract.orders.item, minlength=len(extract.items))
    return [
        _facts(item, safe, [r for r, n in used.items() if n >= (STRAY if r else 0.5) * total], formulary)
        for item, safe, used, total in zip(extract.items, shown, routes, totals, strict=True)
    ]


def _facts(item: Item, shown: Item, routes: Sequence[str], formulary: Formulary) -> Facts:
    """Of what a withheld name says, only the risks are kept."""
    facts = formulary.describe(shown, routes)
    if shown == item:
        return facts
    whole = formulary.describe(item, routes)
    high_alert = whole.high_alert or facts.high_alert
    return replace(facts, high_alert=high_alert, doubles=facts.doubles | whole.doubles)


def _routes(dosage: Dosage) -> set[str]:
    """By the broad route where there is one, so that its spellings count together."""
    return {route for s in dosage.instructions for route in s.routes or [s.route.label if s.route else ""]}
