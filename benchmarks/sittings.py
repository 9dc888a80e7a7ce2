"""`--demand sittings --sets auto` on the real tables: the held-out saving over all of a stay's ordering."""

import argparse
import time
from statistics import mean

from benchmarks import report
from benchmarks.real_tables import TABLES, read
from fhir_orderset import Settings, solve
from fhir_orderset.solvers.warm_up import compile_kernels


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = range(parser.parse_args().seeds)
    compile_kernels("cued")
    report.header(["Table", "`--sets`"], ["Sets", "Cued", "By seed", "Best use", "Seconds"])
    for table in TABLES:
        for sets in (10, "auto"):
            extract, began = read(table), time.perf_counter()
            cohorts = [
                solve(extract, Settings(demand="sittings", sets=sets, seed=seed)).cohorts[0] for seed in seeds
            ]
            cued, counts = [one.cued.held_out_saving for one in cohorts], [len(one.sets) for one in cohorts]
            report.row(
                table,
                sets,
                " to ".join(map(str, sorted({min(counts), max(counts)}))),
                f"{mean(cued):.2%}",
                f"{min(cued):.1%} to {max(cued):.1%}",
                f"{mean(one.held_out_saving for one in cohorts):.1%}",
                f"{(time.perf_counter() - began) / len(seeds):.1f}",
            )


if __name__ == "__main__":
    main()
