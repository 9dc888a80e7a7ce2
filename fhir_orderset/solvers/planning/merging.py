"""Current sets that are so nearly the same that one can stand for both."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from fhir_orderset.model.cover import Cover
from fhir_orderset.model.order_set import EMPTY, OrderSet
from fhir_orderset.model.slot import Slot
from fhir_orderset.solvers.problem import Problem

LEAST_SIMILARITY = 0.7
"""The share of their items that two sets have in common."""


def are_near_copies(one: OrderSet, other: OrderSet) -> bool:
    items, others = one.lines.keys(), other.lines.keys()
    return len(items & others) >= LEAST_SIMILARITY * max(1, len(items | others))


def near_copies(problem: Problem) -> Iterator[tuple[int, OrderSet, int]]:
    """The slot that stays, its set with the better cue of the two, and the slot that goes at no loss."""
    slots = problem.slots
    sets = [slot.start for slot in slots]
    cover, keepers = Cover(problem.demands, problem.costs, sets), set[int]()
    for pair in _similar(slots, problem.demands.n_items):
        ways = []
        for kept, dropped in (pair, pair[::-1]):
            listed = sets[kept].lines
            if (
                not listed
                or not sets[dropped].lines
                or dropped in keepers
                or not _may_go(slots[dropped], sets[kept])
            ):
                continue
            cover.add(sets[dropped], -1)
            lost = cover.beside(sets[dropped], instead_of=EMPTY).saving
            for cue in (sets[kept].cue, sets[dropped].cue):
                if listed.keys() >= set(cue.items):
                    cued = replace(sets[kept], cue=cue)
                    ways.append((cover.gain(sets[kept], cued) - lost, kept, cued, dropped))
            cover.add(sets[dropped])
        gain, kept, cued, dropped = max(ways, key=lambda way: way[0], default=(-1, 0, EMPTY, 0))
        if gain >= 0:
            cover.replace(sets[kept], cued)
            cover.add(sets[dropped], -1)
            sets[kept], sets[dropped] = cued, EMPTY
            keepers.add(kept)
            yield kept, cued, dropped


def _may_go(slot: Slot, kept: OrderSet) -> bool:
    """A set goes only if the other has each line that it must have, as it must have it."""
    return all(
        kept.lines.get(item) in allowed for item, allowed in slot.defaults.items() if None not in allowed
    )


def _similar(slots: tuple[Slot, ...], n_items: int) -> list[tuple[int, int]]:
    """The most similar first. Lines that name no item count as differences."""
    lines = [list(s.start.lines) if s.current and not s.frozen else [] for s in slots]
    sizes = np.array([len(some) + slot.other_lines for some, slot in zip(lines, slots, strict=True)])
    items = np.array([item for some in lines for item in some], np.int64)
    listed = csr_array((np.ones(len(items)), items, np.cumsum([0, *map(len, lines)])), (len(slots), n_items))
    shared = (listed @ listed.T).tocoo()
    similarity = shared.data / (sizes[shared.row] + sizes[shared.col] - shared.data)
    pairs = zip((-similarity).tolist(), shared.row.tolist(), shared.col.tolist(), strict=True)
    return [
        (one, other) for unlike, one, other in sorted(pairs) if one < other and -unlike >= LEAST_SIMILARITY
    ]
