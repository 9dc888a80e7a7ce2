"""Reading the simulated hospital's NDJSON, against bare loops that only parse each line.

python -m benchmarks.reading --stays 50000
"""

import argparse
import json
import tempfile
from functools import partial
from pathlib import Path

import msgspec

from benchmarks.meter import apart, measure
from fhir_orderset.plugins import ward_writer
from fhir_orderset.runtime import tasks
from fhir_orderset.settings import Settings
from fhir_orderset.ward import simulate
from orderset_fhir.files import read_files


def write(stays: int, folder: Path) -> None:
    ward_writer("fhir")(simulate(stays=stays, orders_per_stay=100), folder)


def bare_loop(parser: str, files: list[Path]) -> int:
    parse = json.loads if parser == "json" else msgspec.json.Decoder().decode
    for path in files:
        with path.open("rb") as file:
            for line in file:
                parse(line)
    return 0


def read(jobs: int | None, files: list[Path]) -> int:
    with tasks.workers(jobs):
        return read_files(files, Settings()).orders_read


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stays", type=int, default=5000)
    parser.add_argument("--repeats", type=int, default=3, help="the fastest of each is shown")
    parser.add_argument("--folder", type=Path, help="keep the NDJSON here, or use what is already here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        if not any(folder.glob("*.ndjson")):
            apart(write, options.stays, folder)
        files = sorted(folder.glob("*.ndjson"))
        size = sum(path.stat().st_size for path in files)
        runs = {
            "bare loop, json": partial(bare_loop, "json", files),
            "bare loop, msgspec": partial(bare_loop, "msgspec", files),
            "reader, --jobs 1": partial(read, 1, files),
            f"reader, {tasks.cores()} cores": partial(read, None, files),
        }
        rounds = [[apart(measure, work) for work in runs.values()] for _ in range(options.repeats)]
    best = [min(results, key=lambda result: result[1]) for results in zip(*rounds, strict=True)]
    print(f"{best[-1][0]:,} orders in {size / 1e6:,.0f} MB of NDJSON\n")
    print("| Run | Seconds | CPU seconds | Times json | Times msgspec | Peak MB |\n|---|--:|--:|--:|--:|--:|")
    for name, (_, wall, cpu, peak) in zip(runs, best, strict=True):
        ratios = f"{wall / best[0][1]:.2f} | {wall / best[1][1]:.2f}"
        print(f"| {name} | {wall:.1f} | {cpu:.1f} | {ratios} | {peak / 1e6:,.0f} |")


if __name__ == "__main__":
    main()
