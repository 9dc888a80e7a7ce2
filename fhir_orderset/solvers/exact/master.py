"""The master problem of column generation: the prices that give the least bound over the known columns.

It is solved in the dual by gradient steps on a soft maximum. The simplex method is slow on these dense,
degenerate columns, and its extreme prices leave far more columns to find. Nothing here needs to be
exact, since any prices give a valid bound.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.runtime.compiling import kernel
from fhir_orderset.solvers.exact.allowance import Allowance
from fhir_orderset.solvers.exact.climbing import climb
from fhir_orderset.solvers.exact.pairs import Floats, Ints, Pairs, worth_at

Cells = NDArray[np.uint32]
"""A column's pairs, as indices into the flattened worth."""

STEPS = 20
CLIMBS = 24
MOST_COLUMNS = 1500
STRIDE, SOFTNESS = 0.04, 0.7
"""As shares of a line's gain, at a heat of 1."""


@kernel
def _descend(
    pairs: Pairs,
    starts: Ints,
    cells: Cells,
    loads: Floats,
    costs: Floats,
    state: Floats,
    softness: float,
    stride: float,
) -> Floats:
    """Adam's steps on the rows of `state`: the prices, their mean slope and their mean squared slope.

    The whole columns, in `cells`, come before the fractional ones, in `loads`. Returns what all earn.
    """
    n_pairs, n_whole = len(pairs.item), len(starts) - 1
    worth, load, earnings = np.empty(2 * n_pairs), np.empty(2 * n_pairs), np.empty(len(costs))
    for step in range(STEPS + 1):
        for default in range(2):
            for pair in range(n_pairs):
                earned = max(pairs.gain[default] - state[0, pair], pairs.overlap[default])
                worth[default * n_pairs + pair] = earned + pairs.miss[default]
                load[default * n_pairs + pair] = 0
        most = 0.0
        for column in range(len(costs)):
            earned = -costs[column]
            if column < n_whole:
                for cell in cells[starts[column] : starts[column + 1]]:
                    earned += worth[cell]
            else:
                for place in range(len(worth)):
                    earned += worth[place] * loads[column - n_whole, place]
            earnings[column], most = earned, max(most, earned)
        if step == STEPS:
            break
        total = np.exp(-most / softness)  # The share of having no set.
        for column in range(len(costs)):
            if earnings[column] < most - 12 * softness:
                continue
            share = np.exp((earnings[column] - most) / softness)
            total += share
            if column < n_whole:
                for cell in cells[starts[column] : starts[column + 1]]:
                    load[cell] += share
            else:
                for place in range(len(worth)):
                    load[place] += share * loads[column - n_whole, place]
        for pair in range(n_pairs):
            slope = 1.0
            for default in range(2):
                if state[0, pair] < pairs.gain[default] - pairs.overlap[default]:
                    slope -= load[default * n_pairs + pair] * pairs.max_sets / total
            state[1, pair] += 0.2 * (slope - state[1, pair])
            state[2, pair] += 0.02 * (slope * slope - state[2, pair])
            move = stride * state[1, pair] / np.sqrt(state[2, pair] + 0.01)
            state[0, pair] = max(0.0, state[0, pair] - move)
    return earnings


class Master:
    """A pool of columns, best first, and the prices fitted to it."""

    def __init__(self, pairs: Pairs, random: np.random.Generator) -> None:
        self._pairs, self._random = pairs, random
        self._state = np.zeros((3, len(pairs.item)))
        self._state[2] = 1
        self._pool: dict[bytes, int] = {}
        self.most = 0
        """The most that a whole column of the pool earns."""

    @property
    def prices(self) -> Ints:
        return np.asarray(np.rint(self._state[0]), np.int64)

    def add(self, worth: Ints, demands: Ints, allowance: Allowance) -> None:
        """Adds the best column that a climb from these demands finds."""
        cells, cost, steps = climb(self._pairs, worth, demands)
        self._pool[cells.astype(np.uint32).tobytes()] = cost
        allowance.spend(steps * len(self._pairs.item) + 3000)

    def improve(
        self,
        heat: float,
        allowance: Allowance,
        fractional: Sequence[tuple[Floats, float]] = (),
        blur: float = 1.0,
    ) -> None:
        """One round of new columns and new prices. A fractional column is a load with what it now earns."""
        worth, known = worth_at(self._pairs, self.prices), list(self._pool)
        for _ in range(CLIMBS):
            self.add(worth, self._start(known), allowance)
        known = list(self._pool)
        starts = np.cumsum([0, *map(len, known)]) // 4
        loads = np.array([load for load, _ in fractional]).reshape(len(fractional), worth.size)
        costs = [*self._pool.values(), *((load * worth).sum() - earned for load, earned in fractional)]
        scale = heat * float(self._pairs.gain.max())
        cells = np.frombuffer(b"".join(known), np.uint32)
        earnings = _descend(
            self._pairs,
            starts,
            cells,
            loads,
            np.array(costs, float),
            self._state,
            blur * SOFTNESS * scale,
            STRIDE * scale,
        )[: len(known)]
        best = np.argsort(-earnings, kind="stable")[:MOST_COLUMNS]
        self._pool = {known[column]: self._pool[known[column]] for column in best.tolist()}
        self.most = max(0, round(earnings[best[0]]))
        allowance.spend(STEPS * (len(cells) // 8 + loads.size // 4 + worth.size))

    def _start(self, known: list[bytes]) -> Ints:
        """Some of the demands of a good column, or some that need one item."""
        pairs, random = self._pairs, self._random
        if known and random.random() < 0.6 and (column := known[int(len(known) * random.random() ** 3)]):
            demands = np.unique(pairs.demand[np.frombuffer(column, np.uint32) % len(pairs.item)])
            return random.permutation(demands)[: max(1, int(len(demands) * random.uniform(0.1, 1.5)))]
        needers = pairs.demand[pairs.item == pairs.item[random.integers(len(pairs.item))]]
        return random.permutation(needers)[: int(2 ** random.uniform(0, 5))]
