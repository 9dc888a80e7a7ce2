"""A semidefinite relaxation of pricing at one size, for the sizes at which the tree is too large.

The tree's linear bound lets every item pick its own demands. Here all items must agree on how the
demands go together, which on real orders leaves about a tenth of the excess.
"""

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.solvers.exact.allowance import Allowance
from fhir_orderset.solvers.exact.ascent import DEMAND, LINE, RANK, STEPS, UPGRADE, Iterate, ascend
from fhir_orderset.solvers.exact.certificate import Dual, most_earned
from fhir_orderset.solvers.exact.pairs import OFF, ON, Floats, Ints, Pairs

AVERAGING = 0.03
"""The multipliers swing about the best ones, so a running mean of them proves more than the latest."""


def work_per_ascent(n_demands: int, n_rows: int) -> int:
    return STEPS * n_rows * (n_demands // 3 + 20)


class Relaxation:
    """Rows are the demands, then for each item that can pay a line and perhaps its upgrade to on."""

    def __init__(
        self, pairs: Pairs, worth: Ints, size: int, start: "Relaxation | np.random.Generator"
    ) -> None:
        """Goes on from a relaxation at other prices or another size, or begins at random."""
        self._pairs, self._worth, self.size = pairs, worth, size
        self._scale = float(max(pairs.gain.max(), pairs.miss.max()))
        self._n_demands = len(pairs.starts) - 1
        on, self._off = (self._can_pay(worth[d], pairs.miss[d]) & pairs.allowed[d] for d in (ON, OFF))
        upgrade = on & self._off & self._can_pay(worth[ON] - worth[OFF], pairs.miss[ON] - pairs.miss[OFF])
        self._present = np.concatenate(
            (np.ones(self._n_demands, bool), np.column_stack((on | self._off, upgrade)).flat)
        )
        kinds = np.concatenate((np.full(self._n_demands, DEMAND), np.tile([LINE, UPGRADE], len(on))))
        self._kinds = kinds[self._present].astype(np.int8)
        self._row_of = np.where(self._present, np.cumsum(self._present) - 1, -1)
        self._earnings = self._exact_earnings().astype(np.float32)
        self._random: np.random.Generator = start._random if isinstance(start, Relaxation) else start
        self._at: Iterate = self._first_iterate(start if isinstance(start, Relaxation) else None)
        self._mean = [self._at.multipliers.copy(), self._at.tension.copy(), self._at.pull.copy()]
        self._ascents = 0
        self.pace = 0.06
        self.estimate = 0.0
        """About the most that a fractional column earns. It proves nothing."""
        self.load: Floats = np.zeros(worth.shape)
        """By default and pair, that column's share of the worth."""

    def improve(self, ascents: int, allowance: Allowance) -> None:
        pairs, at = self._pairs, self._at
        rows, off = self._row_of[self._n_demands :].reshape(-1, 2)[pairs.item].T, self._off[pairs.item]
        for number in range(ascents):
            products, value = ascend(
                self._kinds, self._earnings, self.size, pairs.max_lines, np.float32(self.pace), at
            )
            self._ascents += 1
            for mean, latest in zip(self._mean, (at.multipliers, at.tension, at.pull), strict=True):
                mean += np.float32(max(AVERAGING, 3 / (self._ascents + 2))) * (latest - mean)
            listed, upgraded = np.where(rows >= 0, products[rows, pairs.demand], 0)
            load = np.where(off, (upgraded, listed - upgraded), (listed, upgraded))
            self.load += 2 / (number + 2) * (load - self.load)
            self.estimate += 2 / (number + 2) * (self._earned(value) - self.estimate)
            allowance.spend(work_per_ascent(self._n_demands, len(self._kinds)))

    def ceiling(self, allowance: Allowance) -> int:
        """A proven bound on what a column of this size earns."""
        allowance.spend(self._n_demands**3 // 30 + 2 * self._earnings.size)
        multipliers, tension, pull = (mean.astype(np.float64) for mean in self._mean)
        dual = Dual(np.maximum(multipliers, 0), tension, max(float(pull[RANK]), 0))
        value = most_earned(self._kinds, self._exact_earnings(), self.size, self._pairs.max_lines, dual)
        return int(min(np.ceil(self._earned(value)) + 1, 2.0**60))

    def _earned(self, value: float) -> float:
        return value * self._scale - self.size * self._pairs.open_set

    def _can_pay(self, worth: Ints, miss: int) -> NDArray[np.bool_]:
        """For each item, whether the `size` demands to which it is worth most outweigh its misses."""
        order = np.lexsort((-worth, self._pairs.item))
        items = self._pairs.item[order]
        among_best = np.arange(len(items)) - np.searchsorted(items, items) < self.size
        totals = np.zeros(len(self._pairs.names), np.int64)
        np.add.at(totals, items, np.maximum(worth[order], 0) * among_best)
        return totals > self.size * miss

    def _exact_earnings(self) -> Floats:
        """What each row earns from each demand that opens the set."""
        pairs, worth, default = self._pairs, self._worth, np.where(self._off, OFF, ON)
        lines, upgrades = self._row_of[self._n_demands :].reshape(-1, 2).T
        earnings = np.zeros(
            (len(self._kinds) + 1, self._n_demands), np.int64
        )  # Absent rows land on the last.
        earnings[lines] = -pairs.miss[default][:, None]
        earnings[upgrades] = pairs.miss[OFF] - pairs.miss[ON]
        earnings[lines[pairs.item], pairs.demand] += np.choose(default[pairs.item], worth)
        earnings[upgrades[pairs.item], pairs.demand] += worth[ON] - worth[OFF]
        return earnings[:-1] / self._scale

    def _first_iterate(self, start: "Relaxation | None") -> Iterate:
        n_rows = len(self._kinds)
        directions = 0.08 * self._random.standard_normal((n_rows, RANK), np.float32)
        directions[:, 0] = -1
        at = Iterate(
            directions=directions / np.linalg.norm(directions, axis=1, keepdims=True),
            momentum=np.zeros((n_rows, RANK), np.float32),
            mean_square=np.ones(n_rows, np.float32),
            multipliers=np.zeros((n_rows, 2, self._n_demands), np.float32),
            tension=np.zeros(n_rows, np.float32),
            pull=start._at.pull.copy() if start else np.zeros(RANK + 1, np.float32),
        )
        if start:
            shared = self._present & start._present
            for ours, theirs in zip(at[:-1], start._at[:-1], strict=True):
                ours[self._row_of[shared]] = theirs[start._row_of[shared]]
        return at
