"""Writing and reading the simulated hospital as CSV, against a bare loop that only splits each row.

python -m benchmarks.tables --stays 5000 50000
"""

import argparse
import csv
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.meter import apart, measure
from fhir_orderset.plugins import ward_writer
from fhir_orderset.settings import Settings
from fhir_orderset.ward import simulate
from orderset_tables import TableSource


def write(stays: int, folder: Path) -> int:
    ward = simulate(stays, orders_per_stay=100)
    ward_writer("csv")(ward, folder)
    return len(ward.orders)


def bare_loop(path: Path) -> int:
    with path.open(encoding="utf-8", newline="") as file:
        return sum(1 for _ in csv.reader(file)) - 1


def read(path: Path) -> int:
    return TableSource().read(str(path), Settings(), Path()).orders_read


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stays", type=int, nargs="+", default=[5000, 50_000])
    options = parser.parse_args()
    print("| Run | Orders | Seconds | CPU seconds | Times bare loop | Peak MB |\n|---|--:|--:|--:|--:|--:|")
    for stays in options.stays:
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "orders.csv")
            runs = {
                "simulate and write": apart(measure, partial(write, stays, path.parent)),
                "bare loop": apart(measure, partial(bare_loop, path)),
                "reader": apart(measure, partial(read, path)),
            }
        for name, (orders, wall, cpu, peak) in runs.items():
            ratio = cpu / runs["bare loop"][2]
            print(f"| {name} | {orders:,} | {wall:.1f} | {cpu:.1f} | {ratio:.2f} | {peak / 1e6:,.0f} |")


if __name__ == "__main__":
    main()
