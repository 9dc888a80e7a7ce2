"""Exact pricing: a branch and bound for the columns of one size that earn more than a threshold."""

from collections.abc import Iterator

import numpy as np

from fhir_orderset.runtime.compiling import kernel
from fhir_orderset.solvers.exact.allowance import Allowance, SpentError
from fhir_orderset.solvers.exact.node import (
    MAY_BE_OFF,
    MAY_BE_UNLISTED,
    NEVER,
    OPENS,
    SHUT,
    Node,
    Pricing,
    bound,
    pricing_at,
    reweigh,
    root_of,
)
from fhir_orderset.solvers.exact.pairs import Ints, Pairs

COLUMN = -1
STRETCH = 5_000_000
"""The work between two looks at the clock."""
STACK_CELLS = 1 << 25
ROOT_ROUNDS = 6


@kernel
def _branch(
    pricing: Pricing, node: Node, sibling: Node, size: int, by_item: bool, threshold: int
) -> tuple[int, int, int]:
    """Turns the node into its first child, and `sibling` into its second.

    Returns the number of children or COLUMN, the node's bound, and the work done.
    """
    most, wanted, last, following, work = bound(pricing, node, size)
    if most <= threshold:
        return 0, most, work
    if not wanted:
        return COLUMN, most, work
    if by_item:
        reweigh(pricing, node, last)
    first, slack = len(pricing.score), most - threshold
    chosen, doubt = -1, 0
    for demand in range(first):
        if node[demand] <= SHUT:
            continue
        if pricing.score[demand] <= last - slack:
            node[demand] = SHUT
        elif pricing.score[demand] >= following + slack:
            node[demand] = OPENS
        elif chosen < 0 or pricing.score[demand] > pricing.score[chosen]:
            chosen = demand
    if chosen < 0:
        return 1, most, work
    for item in range(len(pricing.doubt) if by_item else 0):
        if pricing.doubt[item] > doubt:
            chosen, doubt = first + item, pricing.doubt[item]
    for place in range(len(node)):
        sibling[place] = node[place]
    if chosen < first:
        node[chosen], sibling[chosen] = SHUT, OPENS
    else:
        node[chosen] = MAY_BE_UNLISTED if node[chosen] & MAY_BE_UNLISTED else MAY_BE_OFF
        sibling[chosen] -= node[chosen]
    return 2, most, work


@kernel
def _walk(
    pricing: Pricing, stack: Node, depth: int, size: int, by_item: bool, threshold: int
) -> tuple[int, int, int]:
    """Goes on depth first for a stretch, or to the next column, which it leaves just above the stack.

    Returns the new depth, the column's earnings or NEVER, and the work done.
    """
    work = 0
    while 0 < depth < len(stack) and work < STRETCH:
        children, most, done = _branch(pricing, stack[depth - 1], stack[depth], size, by_item, threshold)
        work += done
        if children == COLUMN:
            return depth - 1, most, work
        depth += children - 1
    return depth, NEVER, work


class Trees:
    """The trees of all sizes at one set of prices, and what is proven so far."""

    def __init__(self, pairs: Pairs, prices: Ints, threshold: int) -> None:
        self.prices = prices
        self.threshold = threshold
        """Columns that earn no more than this are of no interest."""
        self.ceilings = np.full(len(pairs.starts), -NEVER)
        """By size, the most that a column can earn."""
        self.ceilings[0] = 0
        self._pairs, self._pricing, self._root = pairs, pricing_at(pairs, prices), root_of(pairs)
        self._done = {0}
        width = len(self._root)
        self._stack = np.empty((max(2, min(2 * width, STACK_CELLS // width)), width), np.int16)

    @property
    def most_saving(self) -> int:
        return int(self.prices.sum()) + self._pairs.max_sets * int(self.ceilings.max())

    def lower(self, size: int, most: int) -> None:
        """A larger column earns no more for each demand, since its best `size` demands are a column too."""
        larger = self.ceilings[size + 1 :]
        each = min(max(-(-most // size), 0), -NEVER // len(self.ceilings))
        np.minimum(larger, each * np.arange(size + 1, len(self.ceilings)), out=larger)
        self.ceilings[size] = min(self.ceilings[size], most)

    def search(self, allowance: Allowance, share: float) -> Iterator[tuple[Ints, int]]:
        """The demands and earnings of each column above the threshold, which the caller may raise.

        Small sizes are easy when branching on demands, and large ones when branching on items. The
        search goes inward from whichever end was cheaper, until a tree at each has cost its `share`.
        """
        size = 1
        while size < len(self.ceilings):
            if self.ceilings[size] > self.threshold:
                self._weighted_root(size, allowance)
            size += 1 + size // 8
        sizes, last_work = self.open_sizes, {False: 0, True: 0}
        while sizes and last_work:
            by_item, for_this_tree = min(last_work, key=last_work.__getitem__), allowance.share(share)
            try:
                yield from self._columns(sizes[-by_item], by_item, for_this_tree)
            except SpentError:
                del last_work[by_item]
            else:
                last_work[by_item] = for_this_tree.spent
                sizes.pop(-by_item)

    @property
    def open_sizes(self) -> list[int]:
        """The sizes that may still hold an unseen column above the threshold."""
        return [
            size for size in np.flatnonzero(self.ceilings > self.threshold).tolist() if size not in self._done
        ]

    def _columns(self, size: int, by_item: bool, allowance: Allowance) -> Iterator[tuple[Ints, int]]:
        if self.ceilings[size] <= self.threshold:
            return
        stack, depth, best = self._stack, 1, NEVER
        stack[0] = self._weighted_root(size, allowance) if by_item else self._root
        while depth:
            depth, earned, work = _walk(self._pricing, stack, depth, size, by_item, self.threshold)
            allowance.spend(work + 2000)
            if depth == len(stack):
                raise SpentError
            if earned > NEVER:
                best = max(best, earned)
                yield np.flatnonzero(stack[depth, : len(self.ceilings) - 1] == OPENS), earned
        self.lower(size, max(best, self.threshold))
        self._done.add(size)

    def _weighted_root(self, size: int, allowance: Allowance) -> Node:
        node = self._root.copy()
        for _ in range(ROOT_ROUNDS):
            most, _, last, _, work = bound(self._pricing, node, size)
            reweigh(self._pricing, node, last)
            self.lower(size, most)
            allowance.spend(work + 3000)
        return node
