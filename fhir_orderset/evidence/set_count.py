"""`--sets auto`: how many sets pay on held-out patients."""

import time
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.evidence.held_out import Split, estimate, folds, unseen_workload
from fhir_orderset.model.order_set import EMPTY, OrderSet
from fhir_orderset.result import SetCount
from fhir_orderset.solvers.cued import cued_all
from fhir_orderset.solvers.problem import Limits, Problem

LADDER = (1, 2, 3, 5, 7, 10, 14, 20, 28, 40, 56, 80, 120, 200, 320, 500, 800)
PATIENCE = 2
"""The ladder ends after this many rungs that add nothing."""
NOISE, TRIFLE = 0.5, 0.005
"""To count as another, a saving must differ by so many standard errors over patients, and by this share."""
SHARE_OF_TIME = 0.25
"""What a rung gets of the time that is left."""


@dataclass(frozen=True)
class Ladder:
    """The sets that were fitted without each fold, and each demand's cued workload under them, by count."""

    problem: Problem
    splits: list[Split]
    fitted: dict[int, list[list[OrderSet]]]
    workloads: dict[int, NDArray[np.int64]]

    def enough(self, among: NDArray[np.bool_] | None = None) -> list[int]:
        """The counts that do as well as the best one for some demands, within noise."""
        among = np.ones(len(self.problem.demands), np.bool_) if among is None else among
        _, patient = np.unique(self.problem.demands.patient[among], return_inverse=True)
        totals = {count: np.bincount(patient, work[among]) for count, work in self.workloads.items()}
        best = min(totals.values(), key=np.sum)
        losses = {count: total - best for count, total in totals.items()}
        trifle = TRIFLE * (self.problem.demands.a_la_carte(self.problem.costs)[among].sum() - best.sum())
        return [
            count
            for count, loss in losses.items()
            if loss.sum() <= max(trifle, NOISE * loss.std() * np.sqrt(len(loss)))
        ]

    def chosen(self, last: int | None = None) -> int:
        """The fewest that are enough, or the last run's count if that is."""
        return last if last and last in self.enough() else self.enough()[0]

    def chosen_without_each_fold(self) -> list[int]:
        """A fold has no say in the count under which it is tested, so the choice cannot flatter it."""
        return [self.enough(split.fit)[0] for split in self.splits]

    def counts(self, seed: int) -> list[SetCount]:
        demands = self.problem.demands
        before = demands.a_la_carte(self.problem.costs)
        return [
            SetCount(sets=count, held_out=estimate(demands.patient, before, workload, seed))
            for count, workload in self.workloads.items()
        ]


def hinted(problem: Problem, sets: list[OrderSet]) -> Problem:
    """Each rung goes on from the one below, which takes a fraction of the work of a new search."""
    return problem if problem.per_interval else replace(problem, hints=tuple(sets) or (EMPTY,))


def climb(problem: Problem, limits: Limits) -> Ladder | None:
    """None if there are too few patients to hold any out."""
    splits, began = folds(problem.demands, limits.seed), time.perf_counter()
    if not splits:
        return None
    ladder, tests = Ladder(problem, splits, {}, {}), [split.test for split in splits]
    trials = [hinted(replace(problem, demands=problem.demands.take(split.fit)), []) for split in splits]
    for rung, count in enumerate(LADDER):
        left = limits.seconds and max(1e-3, limits.seconds - (time.perf_counter() - began))
        solutions = cued_all(
            [replace(one, max_sets=count) for one in trials],
            replace(limits, seconds=left and left * SHARE_OF_TIME),
        )
        fitted = ladder.fitted[count] = [solution.sets for solution in solutions]
        ladder.workloads[count] = unseen_workload(problem.demands, tests, fitted, problem.costs, cued=True)
        trials = [hinted(one, sets) for one, sets in zip(trials, fitted, strict=True)]
        all_found = all(len(sets) < count for sets in fitted)
        if all_found or rung - LADDER.index(ladder.chosen()) >= PATIENCE or left == 1e-3:
            break
    return ladder
