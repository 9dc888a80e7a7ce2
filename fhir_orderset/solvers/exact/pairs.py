"""The (demand, item) pairs of one problem, and what a line earns from each at given prices.

The proof counts saving, not workload. A pair saves once, however many opened sets list its item, and
that is all that ties the sets together. Pay each pair a price up front, let every set that lists it
earn only the rest, and the sets fall apart: for any prices of zero or more,

    saving <= sum of prices + max_sets * (the most that one column earns),

where a column is one set with the demands that open it. All amounts are whole numbers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.solvers.problem import Problem

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

ON, OFF = 0, 1
UNLISTED = -1

FINE = 1 << 14
"""Parts into which one unit of cost is cut, so that whole prices come close to the best ones."""


class Pairs(NamedTuple):
    """Pairs in rows by demand. Arrays with two rows, or two entries, are indexed by ON and OFF."""

    starts: Ints
    demand: Ints
    item: Ints
    names: Ints
    """Each item's number in the problem."""
    allowed: NDArray[np.bool_]
    """Whether each item may be listed with each default."""
    gain: Ints
    """What a line saves a demand that needs it."""
    overlap: Ints
    """The least that it saves where another opened set serves the pair: zero or less."""
    miss: Ints
    """What it costs a demand that does not need it."""
    duplicate: int
    open_set: int
    max_lines: int
    max_sets: int
    unit: int
    step: int
    """Every saving is a multiple of `unit` in the amounts used here, which is `step` in scaled units."""


def pairs_of(problem: Problem) -> Pairs:
    """Leaves out the lines that can never save, and the demands that can never open a set."""
    costs, demands = problem.costs, problem.demands
    gain = np.maximum(costs.a_la_carte - np.array([costs.confirm_on, costs.tick]), 0)
    allowed = np.repeat(gain[:, None] > 0, demands.n_items, axis=1)
    allowed[ON, list(problem.rules.kept_off)] = False
    allowed[:, list(problem.rules.excluded)] = False
    most = (allowed * gain[:, None]).max(axis=0)[demands.items]
    pays = np.bincount(demands.owners, most, len(demands)) > costs.open_set
    kept = pays[demands.owners] & (most > 0)
    _, demand, sizes = np.unique(demands.owners[kept], return_inverse=True, return_counts=True)
    names, item = np.unique(demands.items[kept], return_inverse=True)
    # Where an off line serves the pair better, the first on copy beside it is no duplicate.
    overlap = np.array([-costs.duplicate if gain[ON] >= gain[OFF] else 0, 0])
    miss = np.array([costs.untick, costs.confirm_off])
    step = int(np.gcd.reduce([*gain, *miss, costs.duplicate, costs.open_set])) or 1
    # No sum has more terms than the dense matrix has cells, and none may overflow.
    largest = max(costs[:7]) // step * (len(sizes) + 1) * (len(names) + 1) + 1
    fine = max(1, min(FINE, (1 << 50) // largest))
    return Pairs(
        starts=np.concatenate(([0], np.cumsum(sizes))).astype(np.int64),
        demand=demand.astype(np.int64),
        item=item.astype(np.int64),
        names=names.astype(np.int64),
        allowed=np.ascontiguousarray(allowed[:, names]),
        gain=gain // step * fine,
        overlap=overlap // step * fine,
        miss=miss // step * fine,
        duplicate=costs.duplicate // step * fine,
        open_set=costs.open_set // step * fine,
        max_lines=len(names) if problem.rules.max_lines is None else min(problem.rules.max_lines, len(names)),
        max_sets=problem.max_sets,
        unit=fine,
        step=step,
    )


def worth_at(pairs: Pairs, prices: Ints) -> Ints:
    """By default and pair, how much more a line earns from this demand than from one that lacks the item.

    So a line earns the worth of its pairs among the demands that open the set, less `miss` for each
    of those demands. A line that is not allowed has no worth.
    """
    earned = np.maximum(pairs.gain[:, None] - prices, pairs.overlap[:, None])
    return np.ascontiguousarray((earned + pairs.miss[:, None]) * pairs.allowed[:, pairs.item], np.int64)


def most_saving(pairs: Pairs) -> int:
    """What would be saved if every demand had a set of its own."""
    gains = (pairs.allowed * pairs.gain[:, None]).max(axis=0)
    return int(gains[pairs.item].sum()) - (len(pairs.starts) - 1) * pairs.open_set
