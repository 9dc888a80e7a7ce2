"""Wall time of the commands as a user runs them, the first with nothing compiled."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import report
from benchmarks.real_tables import DATA

COMMAND = Path(sys.executable).with_name("fhir-orderset")


def main() -> None:
    runs = {
        "`run` on mimic-fhir, compiling first": ["run", DATA / "mimic-fhir"],
        "`run` on mimic-fhir": ["run", DATA / "mimic-fhir"],
        "`demo`": ["demo", "--save-ward", "ward"],
        "`compare` on the demo's ward": ["compare", "ward"],
    }
    report.header(["Command"], ["Seconds"])
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{scratch}/kernels"}
        for number, (name, arguments) in enumerate(runs.items()):
            began, line = time.perf_counter(), [COMMAND, *arguments, "--out", f"out{number}"]
            subprocess.run(line, cwd=scratch, env=environment, check=True, stdout=sys.stderr)
            report.row(name, f"{time.perf_counter() - began:.1f}")


if __name__ == "__main__":
    main()
