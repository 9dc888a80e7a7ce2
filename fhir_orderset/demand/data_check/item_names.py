"""Items with no name, which a reviewer cannot judge, and items with many, which may be several things."""

from collections import defaultdict

import numpy as np

from fhir_orderset.demand.data_check.crowd import Crowd, Mask
from fhir_orderset.model.demands import distinct
from fhir_orderset.records import ABSENT, Extract, fold
from fhir_orderset.result import ManyNames

MANY = 3
_MOST_NAMES = 4


def unnamed(read: Extract, used: Mask, crowd: Crowd) -> list[str]:
    # A table's code is often the name itself, and a name has no digits.
    is_bare = [item.coded and not item.display and any(map(str.isdigit, item.code)) for item in read.items]
    rows = used & np.array(is_bare, np.bool_)[read.orders.item]
    item = read.orders.item[rows]
    orders = np.bincount(item, minlength=len(read.items))
    numbers = np.flatnonzero(crowd.enough_by(item, rows, len(read.items)))
    return [read.items[number].key for number in sorted(numbers, key=lambda number: -orders[number])]


def many_names(read: Extract, used: Mask, crowd: Crowd) -> list[ManyNames]:
    """Those with `MANY` names, or with two common ones that start differently. The most ordered first."""
    if read.orders.spelling is None:
        return []
    width, rows = len(read.spellings), used & (read.orders.spelling != ABSENT)
    pair = read.orders.item[rows].astype(np.int64) * width + read.orders.spelling[rows]
    pairs = distinct(pair)
    varies = np.bincount(pairs // width, minlength=len(read.items)) > 1
    pairs = pairs[varies[pairs // width]]
    pair = np.searchsorted(pairs, pair[varies[read.orders.item[rows]]])
    orders = np.bincount(pair, minlength=len(pairs))
    enough = crowd.enough_by(pair, rows & varies[read.orders.item], len(pairs))

    names: dict[int, list[tuple[int, str, bool]]] = defaultdict(list)
    for each, count, is_common in zip(pairs.tolist(), orders.tolist(), enough.tolist(), strict=True):
        names[each // width].append((-count, read.spellings[each % width], is_common))
    found = []
    for spellings in sorted(names.values(), key=lambda some: sum(count for count, _, _ in some)):
        common: dict[str, str] = {}
        for _, name, is_common in sorted(spellings):
            if is_common:
                common.setdefault(fold(name), name)
        entry = ManyNames(
            count=len({fold(name) for _, name, _ in spellings}), names=[*common.values()][:_MOST_NAMES]
        )
        if common and (entry.count >= MANY or differ(entry)):
            found.append(entry)
    return found


def differ(item: ManyNames) -> bool:
    """Whether its common names start with different words."""
    return len({fold(name).partition(" ")[0] for name in item.names}) > 1
