"""The methods that find order sets, behind one `solve`."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from fhir_orderset.model.support import supported
from fhir_orderset.runtime.progress import Step, log
from fhir_orderset.settings import PROGRAM_METHODS, Method
from fhir_orderset.solvers.cued import cued_all
from fhir_orderset.solvers.problem import Limits, Problem, Solution
from fhir_orderset.solvers.search import search_all

SHARE_FOR_TRIALS = 0.15
"""The part of `exact`'s time that goes to the fits behind the held-out figure, which need no proof."""

SECONDS_FOR_KMEANS = 120.0
"""Choosing off lines makes its program nearly as hard as the whole one, and a heuristic must end."""


def solve(problem: Problem, method: Method, limits: Limits) -> Solution:
    """The sets hold to the problem's guard rails and support rule, whatever the method."""
    if method == "search" or problem.max_sets == 0:
        return search_all([problem], limits)[0]
    if method == "cued":
        return cued_all([problem], limits)[0]
    solution, patients = _solver(method)(problem, limits), problem.demands.patients_per_item
    commonest_first = [
        dict(sorted(s.lines.items(), key=lambda line: -patients[line[0]])) for s in solution.sets
    ]
    sets = [
        s.with_lines(problem.rules.enforced(lines, {}))
        for s, lines in zip(solution.sets, commonest_first, strict=True)
    ]
    return replace(solution, sets=supported(problem.demands, sets, problem.costs, problem.min_patients))


def solve_all(
    problems: Sequence[Problem], trials: Sequence[Problem], method: Method, limits: Limits
) -> tuple[list[Solution], list[Solution]]:
    """Solve a run's problems, and its `trials` on part of the patients, within one time limit."""
    began, everything = time.perf_counter(), [*problems, *trials]
    if limits.seconds is None and method in PROGRAM_METHODS:
        limits = _without_time_limit(problems, method, limits)
    with Step("Finding order sets") as step:
        if method == "cued":
            solutions = cued_all(everything, limits, step)
        elif method == "search":
            solutions = search_all(everything, limits, step)
        elif method == "exact":
            tried = search_all(trials, limits.share(SHARE_FOR_TRIALS))
            solutions = _in_turn(problems, method, limits, began, step) + tried
        else:
            # The trials go first, so that what time they leave goes to the sets that are proposed.
            solutions = _in_turn(everything[::-1], method, limits, began, step)[::-1]
    return solutions[: len(problems)], solutions[len(problems) :]


def _without_time_limit(problems: Sequence[Problem], method: Method, limits: Limits) -> Limits:
    if method != "kmeans" or limits.as_printed:
        log.info("With no --time-limit the programs run to a proof, which on real orders can take days.")
    elif any(problem.costs.tick < problem.costs.a_la_carte for problem in problems):
        log.info("K-means gets %g s to choose off lines; --time-limit changes that.", SECONDS_FOR_KMEANS)
        return replace(limits, seconds=SECONDS_FOR_KMEANS)
    return limits


def _in_turn(
    problems: Sequence[Problem], method: Method, limits: Limits, began: float, step: Step
) -> list[Solution]:
    """Each gets its share, by size, of the time that is left. A method uses the cores itself."""
    solutions, step.total = [], len(problems)
    for number, problem in enumerate(problems):
        seconds = limits.seconds
        if seconds is not None:
            share = len(problem.demands.items) / sum(len(p.demands.items) for p in problems[number:])
            seconds = max(1e-3, (seconds - (time.perf_counter() - began)) * share)
        solutions.append(solve(problem, method, replace(limits, seconds=seconds)))
        step.advance()
    return solutions


def _solver(method: Method) -> Callable[[Problem, Limits], Solution]:
    """Imported on use, since Pyomo, HiGHS and scikit-learn take seconds to load."""
    if method == "exact":
        from fhir_orderset.solvers.exact import solve_exact

        return solve_exact
    from fhir_orderset.solvers import programs

    return {"mip": programs.solve_mip, "mip-whole": programs.solve_whole, "kmeans": programs.solve_kmeans}[
        method
    ]
