"""The saving on held-out patients: the defaults against rounded K-means centroids, on the same folds."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from statistics import mean

from benchmarks import report
from benchmarks.real_tables import TABLES, load
from fhir_orderset.evidence.held_out import folds, unseen_workload
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import no_sets
from fhir_orderset.profiles import resolve
from fhir_orderset.settings import Settings
from fhir_orderset.solvers import solve
from fhir_orderset.solvers.problem import Limits, Problem
from fhir_orderset.solvers.programs import centroid_sets

Fit = Callable[[Problem, int], list[OrderSet]]

FITS: dict[str, Fit] = {
    "K-means": lambda problem, seed: centroid_sets(replace(problem, max_sets=5), seed),
    "`--no-shrink`": lambda problem, seed: solve(problem, "search", Limits(seed=seed)).sets,
    "Defaults": lambda problem, seed: solve(replace(problem, shrink=True), "search", Limits(seed=seed)).sets,
}


def held_out_saving(problem: Problem, fit: Fit, seed: int) -> float:
    demands, splits = problem.demands, folds(problem.demands, seed)
    fitted = [fit(replace(problem, demands=demands.take(split.fit)), seed) for split in splits]
    unseen = unseen_workload(demands, [split.test for split in splits], fitted, problem.costs)
    return 1 - unseen.sum() / no_sets(demands, problem.costs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="each deals the patients into folds anew")
    seeds, defaults = range(parser.parse_args().seeds), Settings()
    costs = resolve(defaults.workload)[1].scaled()
    report.header(["Table"], [*FITS, "Ratio", "Ratio for each seed"])
    for table in TABLES:
        problem = Problem(load(table), costs, defaults.max_sets, min_patients=defaults.min_patients)
        savings = [[held_out_saving(problem, fit, seed) for seed in seeds] for fit in FITS.values()]
        theirs, ours = savings[0], savings[-1]
        ratios = ", ".join(f"{a / b:.2f}" for a, b in zip(ours, theirs, strict=True))
        report.row(table, *(f"{mean(s):.1%}" for s in savings), f"{mean(ours) / mean(theirs):.2f}", ratios)


if __name__ == "__main__":
    main()
