"""The paper's three methods: which programs each solves, and how they share the time."""

import math
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace

from fhir_orderset.errors import InputError
from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import score
from fhir_orderset.result import Effort
from fhir_orderset.runtime.progress import Step
from fhir_orderset.runtime.tasks import cores, on_cluster, run_tasks
from fhir_orderset.solvers.problem import Limits, Problem, Solution
from fhir_orderset.solvers.programs import memory
from fhir_orderset.solvers.programs.centroids import centroids
from fhir_orderset.solvers.programs.process import reports
from fhir_orderset.solvers.programs.program import Program, program_of


@dataclass(frozen=True)
class Outcome:
    """The best that was found for one model."""

    sets: list[OrderSet]
    bound: int | None
    effort: Effort
    found_after: float
    """Seconds until sets with this workload were first known."""


Models = dict[int | None, tuple[list[Program], Demands]]
"""By interval, or under None for all: the programs of one model, and the demands that they are for."""


def solve_whole(problem: Problem, limits: Limits) -> Solution:
    """All intervals in one program: equations 1-20."""
    began = time.time()
    programs = [program for found, _ in interval_models(problem, limits).values() for program in found]
    return solution_of(solve_models({None: (programs, problem.demands)} if programs else {}, limits, began))


def solve_mip(problem: Problem, limits: Limits) -> Solution:
    """One program for each interval: equations 22-41 and algorithm 1."""
    began = time.time()
    return solution_of(solve_models(interval_models(problem, limits), limits, began))


def solve_kmeans(problem: Problem, limits: Limits) -> Solution:
    """Centroids fix the on lines, and a program chooses the rest: equations 42-61 and algorithm 2."""
    began = time.time()
    outcomes = solve_models(interval_models(problem, limits, clustered=True), limits, began)
    # Other on lines may do better than any bound of these programs.
    return replace(solution_of(outcomes), bounds={})


def interval_models(problem: Problem, limits: Limits, clustered: bool = False) -> Models:
    return {
        interval: (
            [
                program_of(
                    interval, part, limits.as_printed, centroids(part, limits.seed) if clustered else None
                )
            ],
            part.demands,
        )
        for interval, part in replace(problem, per_interval=True).parts().items()
    }


def solve_models(models: Models, limits: Limits, began: float) -> dict[int | None, Outcome]:
    """The smallest go first, so that the time they leave passes to the others."""
    if not models:
        return {}
    order = sorted(models, key=lambda key: memory.needed(models[key][0]))
    needs, rooms = [memory.needed(models[key][0]) for key in order], memory.rooms()
    # Any worker may get any model, so the largest must fit on all of them.
    if rooms and needs[-1] > min(rooms).free:
        raise _too_large(models[order[-1]][0], min(rooms).free)
    lanes = cores() if all(sum(needs[-room.tasks :]) <= room.free for room in rooms) else 1
    deadline = None if limits.seconds is None else began + limits.seconds
    tasks = [
        (*models[key], limits, deadline, math.ceil((len(order) - rank) / lanes))
        for rank, key in enumerate(order)
    ]
    outcomes = {}
    with Step("Solving integer programs", len(tasks)) as step:
        turns = [tasks] if lanes > 1 else [[task] for task in tasks]
        solved = (outcome for turn in turns for outcome in run_tasks(_solve_model, turn))
        for key, outcome in zip(order, solved, strict=True):
            outcomes[key] = outcome
            step.advance()
    return {key: outcomes[key] for key in models}


def _solve_model(
    programs: list[Program], demands: Demands, limits: Limits, deadline: float | None, turns: int
) -> Outcome:
    began, costs = time.monotonic(), programs[0].costs
    seconds = None if deadline is None else (deadline - time.time()) / turns
    sets = [OrderSet(on, (), p.interval) for p in programs for on in p.centroids or () if on]
    workload, found_after = score(demands, sets, costs).workload, 0.0
    bound, stopped = None, "time limit"
    if not any(program.needs for program in programs):
        bound, stopped = workload, "optimal"
    elif seconds is None or seconds > 0:
        with closing(reports(programs, replace(limits, seconds=seconds))) as told:
            for report in told:
                # The solver's latest sets need not be its best, once every demand makes the best use of them.
                if report.sets and (scored := score(demands, report.sets, costs).workload) < workload:
                    sets, workload, found_after = report.sets, scored, time.monotonic() - began
                if report.bound is not None:
                    bound = max(bound or 0, report.bound)
                stopped = report.stopped
    if bound is not None and bound >= workload:
        bound, stopped = workload, "optimal"
    variables, constraints = _size(programs)
    effort = Effort(
        variables=variables, constraints=constraints, seconds=time.monotonic() - began, stopped=stopped
    )
    return Outcome(sets, bound, effort, found_after)


def _size(programs: Sequence[Program]) -> tuple[int, int]:
    return sum(program.size[0] for program in programs), sum(program.size[1] for program in programs)


def _too_large(programs: Sequence[Program], room: int) -> InputError:
    smaller = "--method mip for one interval at a time, or " if len(programs) > 1 else ""
    where = " on the cluster's smallest worker" if on_cluster() else ""
    return InputError(
        f"The integer program would have {_size(programs)[0]:,} variables and need about "
        f"{memory.needed(programs) / 2**30:.1f} GB of memory, but {room / 2**30:.1f} GB is free{where}; "
        f"use {smaller}--method search, or --method exact for a proven bound."
    )


def solution_of(outcomes: dict[int | None, Outcome]) -> Solution:
    return Solution(
        [order_set for outcome in outcomes.values() for order_set in outcome.sets],
        {key: outcome.bound for key, outcome in outcomes.items() if outcome.bound is not None},
        {key: outcome.effort for key, outcome in outcomes.items()},
    )
