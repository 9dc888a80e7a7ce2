"""Whole runs on a simulated hospital's year: from each form of source, with `--sets auto`, and as a plan.

It has 5,000 items and 700 current sets, and needs 5 GB of scratch space.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks import report
from benchmarks.commands import COMMAND
from benchmarks.meter import apart, measure
from benchmarks.plans import today
from benchmarks.tables import hospital, split
from fhir_orderset import read_result
from fhir_orderset.plugins import ward_writer
from fhir_orderset.solvers.warm_up import compile_kernels

RUNS = {
    "NDJSON": "fhir",
    "One CSV": "csv/orders.csv --current csv/current-sets.csv",
    "Three CSV": "three --current csv/current-sets.csv",
    "Three Parquet": "parquet --current csv/current-sets.csv",
    "NDJSON, `--sets auto`": "fhir --sets auto",
    "NDJSON, `--plan 200`": "fhir --plan 200",
    "Parquet, `--plan 200`": "parquet --current csv/current-sets.csv --plan 200",
    "The same with a tenth of the sets": "parquet --current tenth.csv --plan 200",
}


def write(stays: int, folder: Path) -> None:
    ward = hospital(stays)
    ward_writer("fhir")(ward, folder / "fhir")
    split(ward_writer("csv")(ward, folder / "csv"), folder)
    with (folder / "csv" / "current-sets.csv").open(encoding="utf-8", newline="") as file:
        header, *lines = csv.reader(file)
    kept = set(list(dict.fromkeys(line[0] for line in lines))[::10])
    with (folder / "tenth.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *(line for line in lines if line[0] in kept)])


def run(arguments: str, folder: Path, out: Path) -> None:
    subprocess.run(
        [COMMAND, "run", *arguments.split(), "--out", out], cwd=folder, check=True, stdout=sys.stderr
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stays", type=int, default=50_000)
    parser.add_argument("--only", default="", help="the runs whose names have this text")
    parser.add_argument("--folder", type=Path, help="keep the hospital here, or use what is already here")
    options = parser.parse_args()
    compile_kernels("cued")
    report.header(["Run"], ["Orders", "Seconds", "Peak MB", "New sets", "Saving", "The current sets' saving"])
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        if not (folder / "tenth.csv").exists():
            apart(write, options.stays, folder)
        for number, name in enumerate(name for name in RUNS if options.only in name):
            out = Path(scratch, f"out{number}")
            _, wall, _, peak = apart(measure, partial(run, RUNS[name], folder, out), False)
            result = read_result(out)
            (cohort,) = result.cohorts
            current = 1 - today(cohort)
            report.row(
                name,
                f"{result.input.orders_read:,}",
                f"{wall:.0f}",
                f"{peak / 1e6:,.0f}",
                len(cohort.sets),
                f"{cohort.cued.held_out_saving:.1%}",
                f"{current:.1%}",
            )


if __name__ == "__main__":
    main()
