"""The proof for one interval or library: prices, then a ceiling on every column, then the gap."""

from contextlib import suppress

import numpy as np

from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.solvers.exact.allowance import Allowance, SpentError
from fhir_orderset.solvers.exact.closing import Closing
from fhir_orderset.solvers.exact.ladder import Ladder
from fhir_orderset.solvers.exact.master import Master
from fhir_orderset.solvers.exact.pairs import Pairs, most_saving, worth_at
from fhir_orderset.solvers.exact.tree import Trees

ROUNDS, LEAST_ROUNDS = 200, 20
COLDEST = 0.002
REFITS = 5
SHARE_FOR_PRICES = 0.12
SHARE_FOR_A_TREE = 0.02
WORK_FOR_CLOSING = 5e8


class Proof:
    """Whenever it is cut short, `most_saving` is proven."""

    def __init__(self, pairs: Pairs, enough: int, seed: int) -> None:
        """It ends once it has shown that no sets save more than `enough`."""
        self._pairs, self._enough = pairs, enough
        self._random = np.random.default_rng(seed % 2**64)
        self._master = Master(pairs, self._random)
        self._most = most_saving(pairs)
        self._trees: Trees | None = None
        self._closing: Closing | None = None

    @property
    def most_saving(self) -> int:
        most = min(self._most, self._trees.most_saving) if self._trees else self._most
        return most - most % self._pairs.unit

    @property
    def sets(self) -> list[OrderSet]:
        """Sets that save more than enough, if any were met."""
        return self._closing.sets if self._closing else []

    def run(self, allowance: Allowance) -> None:
        with suppress(SpentError):
            for refit in range(REFITS):
                if self.most_saving <= self._enough:
                    return
                self._fit_prices(0.1 if refit else 1.0, allowance)
                trees = self._plant(self._master.most)
                expected = trees.threshold
                hard = self._search_trees(trees, allowance)
                if hard:
                    self._relax(trees, hard, allowance)
                    return
                if trees.threshold <= 1.002 * expected:
                    break
            self._close_gap(trees, allowance)

    def _fit_prices(self, heat: float, allowance: Allowance) -> None:
        """Cools by rounds, or by work where the rounds would take too much of it."""
        budget, began = SHARE_FOR_PRICES * allowance.left, allowance.spent
        for rounds in range(ROUNDS):
            progress = max(rounds / ROUNDS, (allowance.spent - began) / max(budget, 1))
            if progress >= 1 or (rounds >= LEAST_ROUNDS and self._master.most < self._low_enough()):
                return
            self._master.improve(heat * (COLDEST / heat) ** progress**1.5, allowance)

    def _low_enough(self) -> int:
        """The ceiling that would end the proof at the present prices."""
        return (self._enough + self._pairs.unit - 1 - int(self._master.prices.sum())) // self._pairs.max_sets

    def _plant(self, threshold: int) -> Trees:
        self._most = self.most_saving
        self._trees = Trees(self._pairs, self._master.prices, max(threshold, self._low_enough()))
        return self._trees

    def _search_trees(self, trees: Trees, allowance: Allowance) -> list[int]:
        """Returns the sizes that were too hard."""
        worth = worth_at(self._pairs, trees.prices)
        for demands, earned in trees.search(allowance, SHARE_FOR_A_TREE):
            trees.threshold = earned
            self._master.add(worth, demands, allowance)
        return trees.open_sizes

    def _relax(self, trees: Trees, sizes: list[int], allowance: Allowance) -> None:
        ladder = Ladder(self._pairs, self._random)
        if ladder.affordable(allowance):
            level = ladder.fit(self._master, sizes, allowance)
            trees = self._plant(max(level, self._master.most))
            self._search_trees(trees, allowance)
            ladder.lower_ceilings(trees, allowance)

    def _close_gap(self, trees: Trees, allowance: Allowance) -> None:
        """In widening steps, since the columns within a gap multiply with its width."""
        unit = self._pairs.unit
        closing = self._closing = Closing(self._pairs, trees)
        allowance = Allowance(WORK_FOR_CLOSING + 4 * allowance.spent, parent=allowance)
        width = unit * max(1, (self.most_saving - self._enough) // (16 * unit))
        while self.most_saving > (known := max(self._enough, closing.saving)):
            self._most = closing.most_saving(max(known, self.most_saving - width), allowance)
            width *= 2
