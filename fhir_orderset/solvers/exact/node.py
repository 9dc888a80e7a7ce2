"""A node of the pricing tree, and the most that any column under it can earn.

A tree holds the columns that exactly `size` demands open. An item then earns the best of three linear
functions of those demands: unlisted, on or off. Each starts some way below the best of them, and may
spread that shortfall over the undecided demands that need the item. What is left of each pair's worth
is one linear function above all three, so the demands with the highest scores bound the node. Any
spread is valid. The tightest falls on the demands that lead, which each node's weights keep track of.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.runtime.compiling import as_int, kernel
from fhir_orderset.solvers.exact.pairs import OFF, ON, Ints, Pairs, worth_at
from fhir_orderset.solvers.exact.ranking import line_price, put_largest_first

Node = NDArray[np.int16]
"""For each demand OPENS, SHUT or a weight while undecided; then for each item the choices it has left."""

OPENS, SHUT = -1, 0
WEIGHT_BITS = 10
LIGHTEST, HEAVIEST = 20, 1 << WEIGHT_BITS
MAY_BE_ON, MAY_BE_OFF, MAY_BE_UNLISTED = 1 << ON, 1 << OFF, 4
NEVER = -(1 << 61)


class Pricing(NamedTuple):
    """The pairs in rows by item at fixed prices, and what the last bound left behind."""

    starts: NDArray[np.uint64]
    demand: NDArray[np.uint32]
    worth: Ints
    miss: Ints
    open_set: int
    max_lines: int
    scale: int
    score: Ints
    """By demand, the most that it adds by opening."""
    doubt: Ints
    """By item, how much of the bound rests on its being undecided."""
    ranked: Ints


def pricing_at(pairs: Pairs, prices: Ints) -> Pricing:
    order = np.argsort(pairs.item, kind="stable")
    n_demands, n_items = len(pairs.starts) - 1, len(pairs.names)
    return Pricing(
        starts=np.searchsorted(pairs.item[order], np.arange(n_items + 1)).astype(np.uint64),
        demand=pairs.demand[order].astype(np.uint32),
        worth=np.ascontiguousarray(worth_at(pairs, prices)[:, order]),
        miss=pairs.miss,
        open_set=pairs.open_set,
        max_lines=pairs.max_lines,
        scale=int(max(pairs.gain.max(), pairs.miss.max())),
        score=np.zeros(n_demands, np.int64),
        doubt=np.zeros(n_items, np.int64),
        ranked=np.zeros(max(n_demands, n_items), np.int64),
    )


def root_of(pairs: Pairs) -> Node:
    choices = MAY_BE_UNLISTED + MAY_BE_ON * pairs.allowed[ON] + MAY_BE_OFF * pairs.allowed[OFF]
    return np.concatenate((np.full(len(pairs.starts) - 1, HEAVIEST), choices)).astype(np.int16)


@kernel
def _spread(shortfall: int, needers: int, weight: int, wanted: int) -> tuple[int, int]:
    """A part for each needer and a part by weight, such that no `wanted` of them get more than it all."""
    if needers > wanted and weight > 0.7 * wanted * HEAVIEST:
        return shortfall // max(wanted, 1), 0
    return 0, (shortfall << WEIGHT_BITS) // max(weight, 1)


@kernel
def _score_demands(pricing: Pricing, node: Node, size: int, wanted: int, price: int) -> tuple[int, int, int]:
    """Fills the scores, and strikes out lines that cannot earn. A line that may be unlisted pays `price`.

    Returns what is earned before any undecided demand opens, the price that the room for lines calls
    for, and the work done.
    """
    demands, worth, score, doubt = pricing.demand, pricing.worth, pricing.score, pricing.doubt
    first = len(score)
    for demand in range(first):
        score[demand] = 0
    earned, room, optional, work = -size * pricing.open_set, pricing.max_lines, 0, len(node) // 2
    for item in range(len(doubt)):
        choices = node[first + item]
        doubt[item] = 0
        if choices == MAY_BE_UNLISTED:
            continue
        begin, end = pricing.starts[item], pricing.starts[item + 1]
        work += as_int(end - begin) + 4
        on, off = -size * pricing.miss[ON], -size * pricing.miss[OFF]
        on_all = off_all = on_most = off_most = needers = weight = 0
        for cell in range(begin, end):
            state = as_int(node[demands[cell]])
            opens, undecided = state >> 63, -state >> 63  # All bits set, or none.
            on += worth[ON, cell] & opens
            off += worth[OFF, cell] & opens
            more_on, more_off = max(worth[ON, cell], 0) & undecided, worth[OFF, cell] & undecided
            on_all, on_most = on_all + more_on, max(on_most, more_on)
            off_all, off_most = off_all + more_off, max(off_most, more_off)
            needers -= undecided
            weight += state & undecided
        if choices & MAY_BE_UNLISTED:
            if on + min(on_all, wanted * on_most) <= 0:
                choices &= ~MAY_BE_ON
            if off + min(off_all, wanted * off_most) <= 0:
                choices &= ~MAY_BE_OFF
            node[first + item] = choices
            if choices == MAY_BE_UNLISTED:
                continue
        on, off = on if choices & MAY_BE_ON else NEVER, off if choices & MAY_BE_OFF else NEVER
        best, least = max(on, off), NEVER
        if choices & MAY_BE_UNLISTED:
            if best > 0:
                pricing.ranked[optional] = best
                optional += 1
            in_doubt, best, least = best < price, max(best, price), 0
            earned += best - price
        else:
            in_doubt = NEVER < on < off
            earned += best
            room -= 1
        on_each, on_share = _spread(best - on, needers, weight, wanted) if on > NEVER else (-NEVER, 0)
        off_each, off_share = _spread(best - off, needers, weight, wanted) if off > NEVER else (-NEVER, 0)
        listed, at_stake = least >> 63, 0
        for cell in range(begin, end):
            opener = demands[cell]
            state = max(as_int(node[opener]), 0)
            more_on = worth[ON, cell] - on_each - (on_share * state >> WEIGHT_BITS)
            more_off = worth[OFF, cell] - off_each - (off_share * state >> WEIGHT_BITS)
            more = max(least, more_on, more_off)
            score[opener] += more
            at_stake += (more - (worth[OFF, cell] & listed)) * state
        doubt[item] = in_doubt * at_stake
    if room < 0:
        return NEVER, price, work
    return earned + room * price, line_price(pricing.ranked, optional, room), work


@kernel
def bound(pricing: Pricing, node: Node, size: int) -> tuple[int, int, int, int, int]:
    """The most that a column under the node earns; exact once no more demands are wanted.

    Also returns how many are wanted, the scores of the last that is taken and of the first that is
    not, and the work done.
    """
    wanted, undecided = size, 0
    for demand in range(len(pricing.score)):
        wanted -= node[demand] == OPENS
        undecided += node[demand] > SHUT
    if not 0 <= wanted <= undecided:
        return NEVER, wanted, 0, 0, 1
    earned, price, work = _score_demands(pricing, node, size, wanted, as_int(0))
    if price:
        earned, work = _score_demands(pricing, node, size, wanted, price)[0], 2 * work
    if not wanted:
        return earned, wanted, -NEVER, NEVER, work
    ranked, undecided = pricing.ranked, as_int(0)
    for demand in range(len(pricing.score)):
        ranked[undecided] = pricing.score[demand]
        undecided += node[demand] > SHUT
    last, following = put_largest_first(ranked, undecided, wanted), NEVER
    for rank in range(wanted):
        earned += ranked[rank]
    for rank in range(wanted, undecided):
        following = max(following, ranked[rank])
    return earned, wanted, last, following, work + undecided


@kernel
def reweigh(pricing: Pricing, node: Node, last: int) -> None:
    """Moves weight to the demands that score above the last one taken."""
    rate = 0.08 / pricing.scale
    for demand in range(len(pricing.score)):
        if node[demand] > SHUT:
            lead = rate * (pricing.score[demand] - last)
            weight = node[demand] * (1 + max(lead, 0.0)) / (1 - min(lead, 0.0))
            node[demand] = min(max(weight + 0.5, LIGHTEST), HEAVIEST)
