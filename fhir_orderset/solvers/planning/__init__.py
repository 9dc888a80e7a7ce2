"""The changes to a library that save most for a number of lines to review.

`cued` proposes every change that is worth some price for each line. A knapsack picks among those, and
among their better parts. What its last lines earn is then the price for another try.
"""

from collections.abc import Sequence
from dataclasses import replace

from fhir_orderset.model.cover import Cover
from fhir_orderset.model.order_set import EMPTY, OrderSet
from fhir_orderset.model.slot import Slot
from fhir_orderset.runtime.progress import Step
from fhir_orderset.solvers.cued import cued_all
from fhir_orderset.solvers.planning.knapsack import best_changes
from fhir_orderset.solvers.planning.merging import near_copies
from fhir_orderset.solvers.planning.moves import Move, PlanProblem, ranked
from fhir_orderset.solvers.problem import Limits, Problem

__all__ = ["Move", "PlanProblem", "plan_all"]

LEAST_PRICE = 0.5
"""In uses of a line. A change that saves less is not worth a committee's attention."""
PRICES = (0.9, 0.45)
"""For the later tries, as shares of what the first plan's last lines earned."""


def plan_all(problems: Sequence[PlanProblem], limits: Limits, step: Step | None = None) -> list[list[Move]]:
    """For each problem, its steps in order."""
    limits = limits.share(1 / (1 + len(PRICES)))
    merged = [_merged(one) for one in problems]
    first = cued_all([replace(problem, price=LEAST_PRICE) for problem, _ in merged], limits, step)
    plans, margins = [], []
    for one, (problem, merges), solution in zip(problems, merged, first, strict=True):
        moves, margin = _plan(one, problem, merges, dict(zip(solution.slots, solution.sets, strict=True)))
        plans.append(moves)
        margins.append(margin)
    for share in PRICES:
        tight = [number for number, margin in enumerate(margins) if share * margin > LEAST_PRICE]
        again = cued_all([replace(merged[n][0], price=share * margins[n]) for n in tight], limits, step)
        for n, solution in zip(tight, again, strict=True):
            moves, _ = _plan(problems[n], *merged[n], dict(zip(solution.slots, solution.sets, strict=True)))
            plans[n] = max(plans[n], moves, key=lambda plan: sum(move.saving for move in plan))
    return plans


def _merged(one: PlanProblem) -> tuple[Problem, dict[int, list[int]]]:
    """The problem once near-copies are merged, and for each slot those that were merged into it."""
    slots, merges = list(one.problem.slots), dict[int, list[int]]()
    for kept, cued, dropped in () if one.edits_only else near_copies(one.problem):
        slots[kept], slots[dropped] = replace(slots[kept], start=cued), Slot(frozen=True)
        merges.setdefault(kept, []).append(dropped)
    return replace(one.problem, slots=tuple(slots)), merges


def _plan(
    one: PlanProblem, problem: Problem, merges: dict[int, list[int]], targets: dict[int, OrderSet]
) -> tuple[list[Move], float]:
    """The steps, and what their last lines earn in uses of a line."""
    costs = problem.costs
    today = [*one.today, *[EMPTY] * (max(targets, default=0) + 1 - len(one.today))]
    chosen, margin = best_changes(one, problem, today, merges, targets)
    moves = ranked(chosen, today, Cover(problem.demands, costs, one.today))
    return moves, margin / max(1, costs.a_la_carte - min(costs.confirm_on, costs.tick))
