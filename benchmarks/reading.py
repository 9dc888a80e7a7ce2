"""Reading the simulated hospital's NDJSON, against bare loops that only parse each line.

python -m benchmarks.reading --stays 50000 --baseline 0851e20

The product is imported late, since the baseline is other code under the same names.
"""

import argparse
import json
import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import msgspec

from benchmarks.baseline import environment_of, unpacked
from benchmarks.meter import apart, measure


def write(stays: int, folder: Path) -> None:
    from fhir_orderset.plugins import ward_writer
    from fhir_orderset.ward import simulate

    ward_writer("fhir")(simulate(stays=stays, orders_per_stay=100), folder)


def bare_loop(parser: str, files: list[Path]) -> int:
    parse = json.loads if parser == "json" else msgspec.json.Decoder().decode
    for path in files:
        with path.open("rb") as file:
            for line in file:
                parse(line)
    return 0


def reader(cores: int | None, files: list[Path], checkout: Path | None) -> tuple[int, float, float, int]:
    if checkout:
        os.environ.update(environment_of(checkout))
        sys.path[:0] = os.environ["PYTHONPATH"].split(os.pathsep)
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    import orderset_fhir.files
    from fhir_orderset.settings import Settings

    assert not checkout or Path(orderset_fhir.__file__).is_relative_to(checkout)
    return measure(lambda: orderset_fhir.files.read_files(files, Settings()).orders_read)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stays", type=int, default=5000)
    parser.add_argument("--repeats", type=int, default=3, help="the fastest of each is shown")
    parser.add_argument("--folder", type=Path, help="keep the NDJSON here, or use what is already here")
    parser.add_argument("--baseline", help="a git revision whose reader to compare with")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        if not any(folder.glob("*.ndjson")):
            apart(write, options.stays, folder)
        files = sorted(folder.glob("*.ndjson"))
        size = sum(path.stat().st_size for path in files)
        runs = {
            f"bare loop, {name}": partial(measure, partial(bare_loop, name, files))
            for name in ("json", "msgspec")
        }
        readers = {options.baseline: unpacked(options.baseline, Path(scratch))} if options.baseline else {}
        for on, cores in {"one core": 1, "all cores": None}.items():
            for name, checkout in (readers | {"reader": None}).items():
                runs[f"{name}, {on}"] = partial(reader, cores, files, checkout)
        rounds = [[apart(run) for run in runs.values()] for _ in range(options.repeats)]
    best = [min(results, key=lambda result: result[1]) for results in zip(*rounds, strict=True)]
    print(f"{best[-1][0]:,} orders in {size / 1e6:,.0f} MB of NDJSON\n")
    print("| Run | Seconds | CPU seconds | Times json | Times msgspec | Peak MB |\n|---|--:|--:|--:|--:|--:|")
    for name, (_, wall, cpu, peak) in zip(runs, best, strict=True):
        ratios = f"{wall / best[0][1]:.2f} | {wall / best[1][1]:.2f}"
        print(f"| {name} | {wall:.1f} | {cpu:.1f} | {ratios} | {peak / 1e6:,.0f} |")


if __name__ == "__main__":
    main()
