"""The search's saving as a share of the best known, on the real tables with `--min-patients 1`."""

import argparse
import csv

from benchmarks import report
from benchmarks.real_tables import DATA, TABLES, load
from fhir_orderset.model.scoring import no_sets, score
from fhir_orderset.profiles import PROFILES
from fhir_orderset.solvers import solve
from fhir_orderset.solvers.problem import Limits, Problem
from fhir_orderset.solvers.warm_up import compile_kernels

DESIGNS = {"5 per interval": (5, True), "library of 10": (10, False)}


def best_known_saving(table: str, profile: str, per_interval: bool) -> float:
    with (DATA / "best-known.csv").open(newline="") as file:
        return sum(
            float(row["no_sets"]) - float(row["best_known"])
            for row in csv.DictReader(file)
            if (row["data"], row["workload"], row["interval"] != "library") == (table, profile, per_interval)
        )


def saving(problem: Problem, limits: Limits) -> float:
    demands, costs = problem.demands, problem.costs
    workload = score(demands, solve(problem, "search", limits).sets, costs).workload
    return (no_sets(demands, costs) - workload) / costs.scale


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, nargs="+", default=[1, 5, 30])
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    compile_kernels()
    report.header(["Table", "Profile", "Sets"], ["Best known saving", *(f"{s:g} s" for s in options.seconds)])
    for table in TABLES:
        demands = load(table)
        for profile, coefficients in PROFILES.items():
            for design, (sets, per_interval) in DESIGNS.items():
                if known := best_known_saving(table, profile, per_interval):
                    problem = Problem(demands, coefficients.scaled(), sets, per_interval)
                    found = [saving(problem, Limits(s, seed=options.seed)) for s in options.seconds]
                    report.row(table, profile, design, f"{known:,.1f}", *(f"{f / known:.1%}" for f in found))


if __name__ == "__main__":
    main()
