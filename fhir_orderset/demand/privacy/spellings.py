"""The names that orders give their items, and the people behind each."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fhir_orderset.demand.privacy.crowd import Crowd, Mask
from fhir_orderset.model.demands import distinct
from fhir_orderset.records import ABSENT, Extract, fold


class Spelling(NamedTuple):
    name: str | None
    """None where too few people are behind it."""
    orders: int


def with_spellings(extract: Extract) -> Extract:
    """With the columns that a source may leave out, so that they still hold once items are merged."""
    orders, spellings = extract.orders, extract.spellings
    if orders.spelling is None:
        spellings = [item.display for item in extract.items]
        orders = replace(orders, spelling=orders.item)
    if orders.gives_code is None:
        orders = replace(orders, gives_code=np.ones(len(orders), np.bool_))
    return replace(extract, orders=orders, spellings=spellings)


def spellings_of(extract: Extract, among: Mask, crowd: Crowd) -> dict[int, list[Spelling]]:
    """By item, the most ordered first. Names that differ only in case or spacing are one."""
    orders, names = extract.orders, extract.spellings
    assert orders.spelling is not None
    width, rows = len(names), among & (orders.spelling != ABSENT)
    pair = orders.item[rows].astype(np.int64) * width + orders.spelling[rows]
    pairs = distinct(pair)
    pair = np.searchsorted(pairs, pair)
    ways: defaultdict[tuple[int, str], list[tuple[int, str]]] = defaultdict(list)
    numbers: defaultdict[tuple[int, str], int] = defaultdict(lambda: len(numbers))
    group = np.zeros(len(pairs), np.int32)
    for at, (each, count) in enumerate(zip(pairs.tolist(), np.bincount(pair).tolist(), strict=True)):
        key = each // width, fold(names[each % width])
        ways[key].append((-count, names[each % width]))
        group[at] = numbers[key]
    enough = crowd.enough_by(group[pair], rows, len(ways)).tolist()
    found: defaultdict[int, list[Spelling]] = defaultdict(list)
    for ((item, name), some), is_common in zip(ways.items(), enough, strict=True):
        if name:
            found[item].append(Spelling(min(some)[1] if is_common else None, -sum(n for n, _ in some)))
    return {item: sorted(some, key=lambda s: (-s.orders, s.name or "")) for item, some in found.items()}
