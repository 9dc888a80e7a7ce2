"""Relaxations at many sizes: first to fit the prices to what they can prove, then to prove it."""

import numpy as np

from fhir_orderset.solvers.exact.allowance import Allowance
from fhir_orderset.solvers.exact.master import Master
from fhir_orderset.solvers.exact.pairs import Ints, Pairs, worth_at
from fhir_orderset.solvers.exact.relaxation import Relaxation, work_per_ascent
from fhir_orderset.solvers.exact.tree import Trees

SIZE_RATIO = 1.4
FITTING_ROUNDS = 80
SHARE_FOR_FITTING = 0.35
HEAT, COOLING = 0.25, 0.15
BLUR = 6
"""Fractional columns lag behind the prices, so the maximum over them is softer."""
EXCESS = 1.02
"""About how far a proven ceiling stays above the relaxation's own estimate."""
ASCENTS_PER_VISIT = 12
LEAST_ASCENTS = 100
PATIENCE = 4
BYTES_KEPT = 300 << 20


class Ladder:
    """Relaxations by size, each started from its nearest neighbour."""

    def __init__(self, pairs: Pairs, random: np.random.Generator) -> None:
        self._pairs, self._random = pairs, random
        self._rungs: dict[int, Relaxation] = {}
        self._n_demands = len(pairs.starts) - 1
        self._n_rows = self._n_demands + len(pairs.names)
        self._most_rungs = BYTES_KEPT // (20 * self._n_demands * self._n_rows)

    def affordable(self, allowance: Allowance) -> bool:
        work = LEAST_ASCENTS * work_per_ascent(self._n_demands, self._n_rows)
        return self._most_rungs >= 4 and work < allowance.left

    def fit(self, master: Master, sizes: list[int], allowance: Allowance) -> int:
        """Fits the prices to fractional columns too. Returns about the most that one of them earns."""
        count = min(self._most_rungs, 2 + int(np.log(sizes[-1] / sizes[0]) / np.log(SIZE_RATIO)))
        sample = sorted({round(size) for size in np.geomspace(sizes[0], sizes[-1], count)})
        progress, rounds, began, level = 0.0, 0, allowance.spent, np.inf
        while progress < 1:
            worth, fresh = worth_at(self._pairs, master.prices), []
            for size in sample:
                known = self._rungs.get(size)
                # A size that earns far less than the others hardly moves the prices.
                if known is None or known.estimate > 0.8 * level or rounds % 5 == 0:
                    fresh.append(self._renew(size, worth))
                    fresh[-1].improve(2 if known else 10, allowance)
            level = max([master.most, *(rung.estimate for rung in fresh)])
            columns = [(rung.load, EXCESS * rung.estimate) for rung in fresh]
            master.improve(HEAT * COOLING**progress, allowance, columns, BLUR)
            rounds += 1
            spent = allowance.spent - began
            progress = max(rounds / FITTING_ROUNDS, spent / (SHARE_FOR_FITTING * (spent + allowance.left)))
        return round(level)

    def lower_ceilings(self, trees: Trees, allowance: Allowance) -> None:
        """Works on whichever size has the highest ceiling, until that one stays where it is."""
        worth = worth_at(self._pairs, trees.prices)
        fruitless: dict[int, int] = {}
        while trees.ceilings[size := int(trees.ceilings.argmax())] > trees.threshold:
            if size not in fruitless:
                # A ceiling also holds down the sizes above it, so halve the run of sizes not yet visited.
                proven = np.flatnonzero(trees.ceilings[:size] <= trees.threshold)[-1]
                size = (max([proven, *(other for other in fruitless if other < size)]) + size + 1) // 2
            if fruitless.get(size, 0) == PATIENCE:
                return
            if size not in fruitless or size not in self._rungs:
                self._renew(size, worth).improve(ASCENTS_PER_VISIT // 2, allowance)
            self._rungs[size].improve(ASCENTS_PER_VISIT, allowance)
            before = trees.ceilings[size]
            trees.lower(size, self._rungs[size].ceiling(allowance))
            stuck = trees.ceilings[size] > 0.998 * before
            fruitless[size] = fruitless.get(size, 0) + 1 if stuck else 0

    def _renew(self, size: int, worth: Ints) -> Relaxation:
        nearest = sorted(self._rungs, key=lambda other: max(other / size, size / other))
        rung = Relaxation(self._pairs, worth, size, self._rungs[nearest[0]] if nearest else self._random)
        self._rungs[size] = rung
        if len(self._rungs) > self._most_rungs:
            del self._rungs[min(nearest, key=lambda other: self._rungs[other].estimate)]
        return rung
