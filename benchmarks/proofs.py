"""What `--method exact --per-interval --min-patients 1` proves on the real tables within a time limit."""

import argparse
import time

from benchmarks import report
from benchmarks.real_tables import TABLES, load
from fhir_orderset.model.scoring import no_sets, score
from fhir_orderset.profiles import PROFILES
from fhir_orderset.solvers import solve
from fhir_orderset.solvers.problem import Limits, Problem
from fhir_orderset.solvers.warm_up import compile_kernels


def figures(problem: Problem, seconds: float) -> list[str]:
    began = time.perf_counter()
    solution = solve(problem, "exact", Limits(seconds))
    took, above, most = time.perf_counter() - began, [], []
    for interval, part in problem.parts().items():
        bound = solution.bounds[interval]
        above.append(score(part.demands, solution.sets, part.costs).workload - bound)
        most.append(no_sets(part.demands, part.costs) - bound)
    return [
        f"{above.count(0)} of {len(above)}",
        f"{sum(above) / sum(most):.1%}",
        f"{max(a / max(m, 1) for a, m in zip(above, most, strict=True)):.1%}",
        f"{sum(above) / (sum(above) + sum(solution.bounds.values())):.2%}",
        f"{took:.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--profiles", nargs="+", choices=PROFILES, default=list(PROFILES))
    parser.add_argument("--sets", type=int, nargs="+", default=[1, 2, 5])
    parser.add_argument("--seconds", type=float, default=118)
    options = parser.parse_args()
    compile_kernels()
    gaps = ["Gap, of the saving", "In the worst interval", "Gap, of the workload"]
    report.header(["Table", "Profile"], ["Sets", "Proven optimal", *gaps, "Seconds"])
    for table in options.tables:
        demands = load(table)
        for profile in options.profiles:
            for sets in options.sets:
                problem = Problem(demands, PROFILES[profile].scaled(), sets, per_interval=True)
                report.row(table, profile, sets, *figures(problem, options.seconds))


if __name__ == "__main__":
    main()
