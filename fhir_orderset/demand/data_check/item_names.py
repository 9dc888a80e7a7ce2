"""Items with no name, which a reviewer cannot judge, and items with many, which may be several things."""

from collections.abc import Sequence

import numpy as np

from fhir_orderset.demand.privacy.crowd import Crowd, Mask
from fhir_orderset.demand.privacy.spellings import spellings_of
from fhir_orderset.records import Extract, Item, Orders, fold
from fhir_orderset.result import ManyNames

MANY = 3
_MOST_NAMES = 4


def unnamed(items: Sequence[Item], orders: Orders, used: Mask, crowd: Crowd) -> list[str]:
    # A table's code is often the name itself, and a name has no digits.
    is_bare = [item.coded and not item.display and any(map(str.isdigit, item.code)) for item in items]
    rows = used & np.array(is_bare, np.bool_)[orders.item]
    item = orders.item[rows]
    counts = np.bincount(item, minlength=len(items))
    numbers = np.flatnonzero(crowd.enough_by(item, rows, len(items)))
    return [items[number].key for number in sorted(numbers.tolist(), key=lambda number: -counts[number])]


def many_names(read: Extract, used: Mask, crowd: Crowd) -> list[ManyNames]:
    """Those with `MANY` names, or with two common ones that start differently. The most ordered first."""
    assert read.orders.spelling is not None
    one_of_them = np.zeros(len(read.items), np.int32)
    one_of_them[read.orders.item] = read.orders.spelling
    varies = np.zeros(len(read.items), np.bool_)
    varies[read.orders.item[one_of_them[read.orders.item] != read.orders.spelling]] = True
    spelt = spellings_of(read, used & varies[read.orders.item], crowd).values()
    found = []
    for spellings in sorted(spelt, key=lambda some: -sum(spelling.orders for spelling in some)):
        common = [spelling.name for spelling in spellings if spelling.name]
        entry = ManyNames(count=len(spellings), names=common[:_MOST_NAMES])
        if common and (entry.count >= MANY or differ(entry)):
            found.append(entry)
    return found


def differ(item: ManyNames) -> bool:
    """Whether its common names start with different words."""
    return len({fold(name).partition(" ")[0] for name in item.names}) > 1
