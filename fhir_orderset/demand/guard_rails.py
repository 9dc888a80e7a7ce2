"""A hospital's rules, turned from names into items."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from fhir_orderset.demand.names import Names, item_from_key
from fhir_orderset.errors import InputError
from fhir_orderset.model.rules import LineRules
from fhir_orderset.records import ABSENT, CurrentSet, Extract, Item
from fhir_orderset.settings import Rules


def guard_rails(rules: Rules, items: list[Item], notes: list[str]) -> LineRules[int]:
    never_on, excluded = (named_items(rules, key, items, notes) for key in ("never_on", "exclude"))
    return LineRules(never_on, excluded, rules.max_lines)


def named_items(rules: Rules, key: str, items: list[Item], notes: list[str]) -> frozenset[int]:
    listed = getattr(rules, key)
    return frozenset(_matches(Names(items), key, listed, notes) if listed else ())


def untouched_sets(rules: Rules, current: Sequence[CurrentSet], notes: list[str]) -> frozenset[int]:
    """A set is named like an item: by its id, its title or another of its names, with `*` as a wildcard."""
    names = Names([Item(one.id, display=one.title, aliases=one.aliases) for one in current])
    found = {rule: names.of_rule(rule) for rule in rules.untouched}
    notes += [
        f"The untouched rule {rule!r} matches no current set; check its spelling, or use * as a wildcard."
        for rule, sets in found.items()
        if not sets
    ]
    return frozenset().union(*found.values())


def merged(extract: Extract, rules: Rules, notes: list[str]) -> Extract:
    """The extract with each group of `rules.merge` as one item, which still answers to its parts' names."""
    if not rules.merge:
        return extract
    names, items = Names(extract.items), list(extract.items)
    orders = np.bincount(extract.orders.item, minlength=len(items))
    merged_into: dict[int, str] = {}
    kept = np.arange(len(items))
    for target, members in rules.merge.items():
        own = names.of_rule(target)
        parts = sorted(
            _matches(names, "merge", members, notes) | own, key=lambda n: (n not in own, -orders[n], n)
        )
        if not parts:
            continue
        for part in parts:
            if merged_into.setdefault(part, target) != target:
                raise InputError(
                    f"The merge rules for {merged_into[part]!r} and {target!r} claim the same item."
                )
        first = items[parts[0]]
        item = first if own else item_from_key(target, first.name if "|" in target else target, first)
        aliases = {
            name for part in parts for name in (items[part].key, items[part].name, *items[part].aliases)
        }
        items[parts[0]], kept[parts] = replace(item, aliases=frozenset(aliases)), parts[0]
    numbers, renumbered = np.unique(kept, return_inverse=True)
    # A dose of one product is no dose of another, so only the product that names the item keeps its own.
    same = np.array([items[to].key == extract.items[n].key for n, to in enumerate(kept)], np.bool_)
    old = extract.orders
    leads = (kept == np.arange(len(kept)))[old.item]
    new = replace(
        old,
        item=renumbered.astype(np.int32)[old.item],
        dosage=np.where(same[old.item], old.dosage, np.int32(ABSENT)),
        spelling=None if old.spelling is None else np.where(leads, old.spelling, np.int32(ABSENT)),
        gives_code=None if old.gives_code is None else old.gives_code & same[old.item],
    )
    return replace(extract, items=[items[number] for number in numbers], orders=new)


def _matches(names: Names, key: str, rules: Iterable[str], notes: list[str]) -> set[int]:
    found = set()
    for rule in rules:
        matched = names.of_rule(rule)
        if not matched:
            notes.append(
                f"The {key} rule {rule!r} matches no item; check its spelling, or use * as a wildcard."
            )
        found |= matched
    return found
