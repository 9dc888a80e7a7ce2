"""The hospital's current sets, matched to the items that were ordered and to the orders that name them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.names import Names, item_from_key
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.records import ABSENT, CurrentLine, CurrentSet, Extract, fold

LEAST_SHARE_KNOWN = 0.95


@dataclass(frozen=True)
class MatchedSet:
    source: CurrentSet
    lines: dict[int, list[CurrentLine]]
    """By item. A set may list an item more than once, as with two doses; that counts as one line."""
    uncoded: list[CurrentLine]
    """Lines that name nothing orderable. They cost nothing."""
    never_ordered: list[CurrentLine]
    """Lines whose code is in no order. They are in `lines` too, since they must still be judged."""

    @property
    def order_set(self) -> OrderSet:
        return OrderSet.of({item: any(line.on for line in lines) for item, lines in self.lines.items()})

    @property
    def choices(self) -> dict[int, set[str]]:
        """Each item's one-choice groups."""
        return {
            item: {group for line in lines for group in line.choices} for item, lines in self.lines.items()
        }


def match_current(extract: Extract, notes: list[str]) -> tuple[Extract, list[MatchedSet]]:
    """The extract gains the items that only sets list, and its orders' `order_set` now indexes the sets."""
    names, items = Names(extract.items), list(extract.items)
    only_listed: dict[str, int] = {}
    matched = []
    for source in extract.current:
        one = MatchedSet(source, {}, [], [])
        for line in source.lines:
            item = names.of_line(line)
            if item is None and not line.keys:
                one.uncoded.append(line)
                continue
            if item is None:
                one.never_ordered.append(line)
                item = only_listed.setdefault(line.keys[0], len(items))
                if item == len(items):
                    listed = item_from_key(line.keys[0], line.display, line)
                    items.append(replace(listed, aliases=frozenset(line.keys[1:])))
            one.lines.setdefault(item, []).append(line)
        matched.append(one)
    if unmatched := sum(len(one.uncoded) + len(one.never_ordered) for one in matched):
        notes.append(
            f"Of the current sets' lines, {unmatched:,} could not be matched to an ordered item; "
            "the audit of each set lists them."
        )
    numbers = np.array([*named_sets(extract), ABSENT], np.int32)[extract.orders.order_set]
    unknown = int(((numbers == ABSENT) & (extract.orders.order_set != ABSENT)).sum())
    if unknown and matched:
        notes.append(f"Orders that name a set which is not a current set count as à la carte: {unknown:,}.")
    elif unknown:
        notes.append("Orders name their order sets, but the sets were not found; give them with --current.")
    return replace(extract, items=items, orders=replace(extract.orders, order_set=numbers)), matched


def are_known(named: NDArray[np.int32], matched: NDArray[np.int32]) -> bool:
    """From some orders' `order_set`, before and after `match_current`."""
    return bool((matched != ABSENT).sum() >= LEAST_SHARE_KNOWN * (named != ABSENT).sum())


def named_sets(extract: Extract) -> list[int]:
    """For each of `set_names`, its set: by id or alias, then with no version, then by title."""
    sets = list(enumerate(extract.current))
    known = {fold(source.title): number for number, source in sets}
    known |= {fold(alias): number for number, source in sets for alias in source.aliases}
    known |= {fold(source.id): number for number, source in sets}
    return [
        known.get(fold(name), known.get(fold(name.rpartition("|")[0] or name), ABSENT))
        for name in extract.set_names
    ]
