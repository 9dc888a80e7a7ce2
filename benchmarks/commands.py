"""Wall time of the commands as a user runs them: first with nothing compiled, and then the best of three."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import report
from benchmarks.baseline import environment_of, unpacked
from benchmarks.real_tables import DATA

COMMAND = Path(sys.executable).with_name("fhir-orderset")


def seconds(arguments: list[object], kernels: Path, checkout: Path | None = None) -> float:
    """Each run has a new folder, so that none starts from another's sets."""
    environment = environment_of(checkout) | {"NUMBA_CACHE_DIR": str(kernels)}
    line = [sys.executable, "-P", "-m", "fhir_orderset", *map(str, arguments)]
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        subprocess.run([*line, "--out", out], env=environment, check=True, stdout=sys.stderr)
        return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", help="A git revision whose default run to compare with.")
    baseline, mimic = parser.parse_args().baseline, ["run", DATA / "mimic-fhir"]
    report.header(["Command"], ["Compiling first, s", "Ratio", "Compiled, s", "Ratio"])
    with tempfile.TemporaryDirectory() as scratch:
        runs = {
            "`run` on mimic-fhir, `--method search`": ([*mimic, "--method", "search"], None),
            "`run` on mimic-fhir": (mimic, None),
        }
        if baseline:
            runs[f"`run` on mimic-fhir at {baseline}"] = mimic, unpacked(baseline, Path(scratch))
        runs["`demo`"], first = (["demo"], None), None
        for number, (name, (arguments, checkout)) in enumerate(runs.items()):
            cold, *warm = (seconds(arguments, Path(scratch, str(number)), checkout) for _ in range(4))
            first = first or (cold, min(warm))
            report.row(
                name,
                f"{cold:.1f}",
                f"{cold / first[0]:.2f}",
                f"{min(warm):.1f}",
                f"{min(warm) / first[1]:.2f}",
            )


if __name__ == "__main__":
    main()
