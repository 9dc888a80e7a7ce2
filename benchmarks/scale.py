"""The whole default run on a simulated hospital's year and on a tenth of it, as NDJSON and as tables.

Both sizes have the same 5,000 items and 700 current sets. The largest needs 5 GB of scratch space.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks import report
from benchmarks.commands import COMMAND
from benchmarks.meter import apart, measure
from benchmarks.tables import split
from fhir_orderset import Settings, read_result
from fhir_orderset.jobs.reading import read_study
from fhir_orderset.model.scoring import no_sets, score
from fhir_orderset.plugins import ward_writer
from fhir_orderset.proposal import ProposalOptions
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.result import Decisions
from fhir_orderset.settings import narrowed
from fhir_orderset.solvers import solve
from fhir_orderset.solvers.problem import Limits
from fhir_orderset.solvers.warm_up import compile_kernels
from fhir_orderset.ward import simulate

FORMS = {"NDJSON": "fhir", "CSV": "csv"}


def write(stays: int, folder: Path) -> dict[str, list[str]]:
    """The source, with its options, in each form."""
    ward = simulate(stays, items=5000, orders_per_stay=100, current_sets=700)
    sources = {form: [str(ward_writer(name)(ward, folder / name))] for form, name in FORMS.items()}
    three, parquet = split(Path(sources["CSV"][0]), folder)
    sources |= {"three CSV": [str(three)], "three Parquet": [str(parquet)]}
    for form in sources.keys() - {"NDJSON"}:
        sources[form] += ["--current", str(folder / "csv" / "current-sets.csv")]
    return sources


def run(arguments: list[str], out: Path) -> None:
    subprocess.run([COMMAND, "run", *arguments, "--out", out], check=True, stdout=sys.stderr)


def longer_search(source: str, folder: Path, times: int) -> None:
    """Also times the exact scoring of the current sets, against that of the ten proposed ones."""
    settings = Settings()
    study = read_study(source, folder, settings)
    problem = CohortCase(study, study.cohorts[0], narrowed(settings, ProposalOptions), Decisions()).problem
    demands, costs = problem.demands, problem.costs
    report.header(["Sets"], ["Seconds to find", "Seconds to score", "Saving"])

    def show(name, find):
        began, sets = time.perf_counter(), find()
        found = time.perf_counter()
        saving = 1 - score(demands, sets, costs).workload / no_sets(demands, costs)
        report.row(name, f"{found - began:.1f}", f"{time.perf_counter() - found:.2f}", f"{saving:.2%}")
        return found - began

    default = show("default search", lambda: solve(problem, "search", Limits()).sets)
    show(f"{times} times as long", lambda: solve(problem, "search", Limits(times * default)).sets)
    show(f"{len(study.current)} current sets", lambda: [matched.order_set for matched in study.current])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stays", type=int, nargs="+", default=[5000, 50_000])
    parser.add_argument("--longer", type=int, default=20, help="how many times as long the long search is")
    options, first = parser.parse_args(), {}
    compile_kernels()
    report.header(["Form"], ["Stays", "Orders", "Seconds", "Times the first", "Peak MB", "Held-out saving"])
    with tempfile.TemporaryDirectory() as scratch:
        for stays in options.stays:
            folder = Path(scratch, str(stays))
            sources = apart(write, stays, folder)
            for form, arguments in sources.items():
                out = folder / f"out-{form}"
                _, wall, _, peak = apart(measure, partial(run, arguments, out), False)
                result, times = read_result(out), wall / first.setdefault(form, wall)
                figures = f"{wall:.0f}", f"{times:.1f}", f"{peak / 1e6:,.0f}"
                saving = f"{result.cohorts[0].held_out_saving:.2%}"
                report.row(form, f"{stays:,}", f"{result.input.orders_read:,}", *figures, saving)
        print()
        longer_search(sources["NDJSON"][0], folder, options.longer)


if __name__ == "__main__":
    main()
