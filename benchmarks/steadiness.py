"""What a monthly run keeps when one twelfth of the patients is swapped, and what keeping it costs."""

import argparse
from statistics import mean

import numpy as np

from benchmarks import report
from benchmarks.real_tables import TABLES, read
from benchmarks.simulated import of_patients, shares_of_patients
from fhir_orderset import Settings, solve
from fhir_orderset.records import Extract
from fhir_orderset.result import Cohort


def kept(old: Cohort, new: Cohort) -> float:
    """The share of the old lines that their set still has, with the same default."""
    before, after = ({(s.id, line.item, line.on) for s in one.sets for line in s.lines} for one in (old, new))
    return len(before & after) / len(before)


def saving(cohort: Cohort) -> float:
    return 100 * (1 - cohort.cued.workload / cohort.no_sets)


def swap(extract: Extract, seed: int) -> tuple[float, float, float]:
    """Lines kept by a steady and by a fresh run, and the points of saving between them."""
    month, settings = np.floor(13 * shares_of_patients(extract, seed)), Settings(validate="off")
    first = solve(of_patients(extract, month < 12), settings)
    steady, fresh = (
        solve(
            of_patients(extract, month > 0), settings.model_copy(update={"fresh": anew}), previous=first
        ).cohorts[0]
        for anew in (False, True)
    )
    return kept(first.cohorts[0], steady), kept(first.cohorts[0], fresh), saving(fresh) - saving(steady)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--swaps", type=int, default=10)
    swaps = range(parser.parse_args().swaps)
    report.header(["Table"], ["Lines kept", "At worst", "Kept by `--fresh`", "Cost in points", "At worst"])
    for table in TABLES:
        steady, fresh, cost = zip(*(swap(read(table), seed) for seed in swaps), strict=True)
        shares = (f"{share:.0%}" for share in (mean(steady), min(steady), mean(fresh)))
        report.row(table, *shares, f"{mean(cost):.2f}", f"{max(cost):.2f}")


if __name__ == "__main__":
    main()
