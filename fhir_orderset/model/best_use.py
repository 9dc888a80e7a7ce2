"""The cheapest choice of sets to open for one demand, by branch and bound on bit sets.

Bit p of a mask stands for the demand's p-th item. What a choice saves is the `worth` of the items that
its sets cover, less each set's own price. Worth is a weighted coverage, so a set never adds more
beside others than it does alone; both the pruning and the bound rest on that.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.profiles import Costs
from fhir_orderset.runtime.compiling import as_int, inlined, inner, popcount

NONE, OFF, ON = 0, 1, 2
"""What a set says about an item. Masks are indexed by `state - 1`."""


class Chooser(NamedTuple):
    """The candidates for one demand, the answer, and the room in which it is worked out."""

    masks: NDArray[np.int64]
    """[candidate, off or on, word]: the needed items that the candidate lists."""
    price: NDArray[np.int64]
    """[candidate]: opening it, judging its unneeded lines, and `duplicate` for each needed on line."""
    chosen: NDArray[np.int64]
    """The best choice: its size, then its candidates."""
    covered: NDArray[np.int64]
    """[depth, off or on, word]: the union of the masks chosen so far."""
    queue: NDArray[np.int64]
    """[depth, rank]: the candidates that still add something, by falling `keeps`."""
    keeps: NDArray[np.float64]
    """[depth, rank]: the share of the worth that a candidate adds which is left after its price."""
    stack: NDArray[np.int64]
    """[depth]: the length of its queue, the next rank to try, the prices paid."""


def new_chooser(sets: int, largest_demand: int) -> Chooser:
    words, depth = largest_demand // 64 + 1, min(sets, 2 * largest_demand + 1) + 3
    return Chooser(
        masks=np.zeros((sets + 1, 2, words), np.int64),
        price=np.zeros(sets + 1, np.int64),
        chosen=np.zeros(sets + 3, np.int64),
        covered=np.zeros((depth, 2, words), np.int64),
        queue=np.zeros((depth, sets + 1), np.int64),
        keeps=np.zeros((depth, sets + 1), np.float64),
        stack=np.zeros((depth, 3), np.int64),
    )


@inlined
def line_saving(costs: Costs, state: int) -> int:
    """What a line saves on an item that is needed and is in no other opened set."""
    if state == NONE:
        return 0
    return max(0, costs.a_la_carte - (costs.confirm_on if state == ON else costs.tick))


@inlined
def line_burden(costs: Costs, state: int) -> int:
    """What a line costs where its item is not needed."""
    if state == NONE:
        return 0
    return costs.untick if state == ON else costs.confirm_off


@inlined
def worth(costs: Costs, off: int, on: int) -> int:
    """What covered items save. Prices charge `duplicate` for every on copy, so the first is refunded here."""
    by_on, by_off = line_saving(costs, ON), line_saving(costs, OFF)
    both = popcount(on & off) * min(by_on, by_off)
    return popcount(on) * (by_on + costs.duplicate) + popcount(off) * by_off - both


@inlined
def offer(chooser: Chooser, costs: Costs, candidate: int, words: int, burden: int) -> None:
    """Price a candidate whose masks are filled in. `burden` is its cost where none of it is needed."""
    for word in range(words):
        burden -= costs.confirm_off * popcount(chooser.masks[candidate, 0, word])
        burden -= (costs.untick - costs.duplicate) * popcount(chooser.masks[candidate, 1, word])
    chooser.price[candidate] = burden


@inlined
def _cover(chooser: Chooser, costs: Costs, depth: int, target: int, candidate: int, words: int) -> int:
    """Write the cover at `depth`, with a candidate added, to depth `target`. Returns its worth."""
    total = 0
    for word in range(words):
        off = chooser.covered[depth, 0, word] | chooser.masks[candidate, 0, word]
        on = chooser.covered[depth, 1, word] | chooser.masks[candidate, 1, word]
        chooser.covered[target, 0, word], chooser.covered[target, 1, word] = off, on
        total += worth(costs, off, on)
    return total


@inlined
def _enqueue(chooser: Chooser, costs: Costs, depth: int, candidate: int, words: int, so_far: int) -> None:
    added = _cover(chooser, costs, depth, depth + 1, candidate, words) - so_far
    if added <= chooser.price[candidate]:
        return
    keeps = 1.0 - chooser.price[candidate] / added
    rank = chooser.stack[depth, 0]
    chooser.stack[depth, 0] += 1
    while rank > 0 and chooser.keeps[depth, rank - 1] < keeps:
        chooser.queue[depth, rank] = chooser.queue[depth, rank - 1]
        chooser.keeps[depth, rank] = chooser.keeps[depth, rank - 1]
        rank -= 1
    chooser.queue[depth, rank], chooser.keeps[depth, rank] = candidate, keeps


@inlined
def _bound(chooser: Chooser, costs: Costs, depth: int, words: int) -> int:
    """The most that the untried candidates can bring the saving to.

    Each price is spread over the worth that its set adds, and each item goes to the set that keeps most.
    """
    before = 0
    for word in range(words):
        before += worth(costs, chooser.covered[depth, 0, word], chooser.covered[depth, 1, word])
    saving, more, source = before - chooser.stack[depth, 2], 0.0, depth
    for rank in range(chooser.stack[depth, 1], chooser.stack[depth, 0]):
        after = _cover(chooser, costs, source, depth + 1, chooser.queue[depth, rank], words)
        more += (after - before) * chooser.keeps[depth, rank]
        before, source = after, depth + 1
    return int(saving + int(more * (1 + 1e-10) + 1e-6))


@inner
def choose(chooser: Chooser, costs: Costs, candidates: int, words: int) -> int:
    """The most that the offered candidates save. `chosen` gets the fewest of them that save it."""
    stack, chosen = chooser.stack, chooser.chosen
    best, depth = 0, as_int(0)
    chosen[0] = stack[0, 0] = stack[0, 1] = 0
    for candidate in range(candidates):
        _enqueue(chooser, costs, depth, candidate, words, as_int(0))
    while depth >= 0:
        rank = stack[depth, 1]
        to_beat = best + (1 if depth + 1 >= chosen[0] else 0)
        if rank == stack[depth, 0] or (best > 0 and _bound(chooser, costs, depth, words) < to_beat):
            depth -= 1
            continue
        stack[depth, 1] += 1
        candidate = chooser.queue[depth, rank]
        so_far = _cover(chooser, costs, depth, depth + 1, candidate, words)
        paid = stack[depth, 2] + chooser.price[candidate]
        depth += 1
        if so_far - paid >= to_beat:
            best, chosen[0] = so_far - paid, depth
            for level in range(depth):
                chosen[level + 1] = chooser.queue[level, stack[level, 1] - 1]
        stack[depth, 0], stack[depth, 1], stack[depth, 2] = 0, 0, paid
        for later in range(rank + 1, stack[depth - 1, 0]):
            _enqueue(chooser, costs, depth, chooser.queue[depth - 1, later], words, so_far)
    return best
