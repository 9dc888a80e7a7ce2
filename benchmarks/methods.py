"""The paper's methods, the search and the exact method on the real tables, per interval as in the paper.

"Sooner" compares core-seconds: the sum over intervals of the time after which the printed program first
held its final sets, against the time in which the search, on one core, does at least as well in total.
"""

import argparse
import time
from dataclasses import replace

from benchmarks import report
from benchmarks.real_tables import TABLES, load
from fhir_orderset.model.scoring import no_sets, score
from fhir_orderset.profiles import PROFILES
from fhir_orderset.runtime.tasks import workers
from fhir_orderset.solvers import solve
from fhir_orderset.solvers.problem import Limits, Problem
from fhir_orderset.solvers.programs.methods import interval_models, solution_of, solve_models
from fhir_orderset.solvers.warm_up import compile_kernels

OTHERS = {"reduced MIP": "mip", "K-means": "kmeans", "search": "search", "exact": "exact"}


def seconds_to_reach(problem: Problem, workload: int, most: float) -> float | None:
    """The wall time of the shortest search that does as well, doubling its limit from a millisecond."""
    limit = 1e-3
    while limit < most:
        began = time.perf_counter()
        with workers(1):
            sets = solve(problem, "search", Limits(limit)).sets
        took = time.perf_counter() - began
        if score(problem.demands, sets, problem.costs).workload <= workload:
            return took
        limit *= 2
    return None


def show(labels, problem, solution, seconds, sooner=None):
    demands, costs = problem.demands, problem.costs
    workload, without = score(demands, solution.sets, costs).workload, no_sets(demands, costs)
    parts = problem.parts()
    proven = sum(
        solution.bounds.get(interval) == score(part.demands, solution.sets, costs).workload
        for interval, part in parts.items()
    )
    variables = sum(effort.variables or 0 for effort in solution.efforts.values())
    report.row(
        *labels,
        f"{workload / costs.scale:,.1f}",
        f"{1 - workload / without:.2%}",
        f"{variables:,}" if variables else None,
        f"{proven} of {len(parts)}" if labels[-1] not in ("K-means", "search") else None,
        f"{seconds:.1f}",
        sooner,
    )


def run_all(labels: list[str], problem: Problem, limits: Limits, others: dict[str, str]) -> None:
    printed, began = replace(limits, as_printed=True), time.time()
    outcomes = solve_models(interval_models(problem, printed), printed, began)
    took, solution = time.time() - began, solution_of(outcomes)
    theirs = sum(outcome.found_after for outcome in outcomes.values())
    ours = seconds_to_reach(problem, score(problem.demands, solution.sets, problem.costs).workload, took)
    sooner = f"{theirs:.1f} s / {ours:.3f} s = {theirs / ours:,.0f}" if ours and theirs else "no set to reach"
    show([*labels, "printed MIP"], problem, solution, took, sooner if ours else "not reached")
    for name, method in others.items():
        began = time.time()
        solution = solve(problem, method, Limits() if method == "search" else limits)
        show([*labels, name], problem, solution, time.time() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--profiles", nargs="+", choices=PROFILES, default=list(PROFILES))
    parser.add_argument("--sets", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=60, help="for each row but the search's")
    parser.add_argument("--printed-only", action="store_true", help="leave out the other rows")
    options = parser.parse_args()
    compile_kernels()
    figures = ["Workload", "Saving", "Variables", "Proven", "Seconds", "The search is sooner by"]
    report.header(["Table", "Profile", "Method"], figures)
    for table in options.tables:
        demands = load(table)
        for profile in options.profiles:
            problem = Problem(demands, PROFILES[profile].scaled(), options.sets, per_interval=True)
            run_all(
                [table, profile], problem, Limits(options.seconds), {} if options.printed_only else OTHERS
            )


if __name__ == "__main__":
    main()
