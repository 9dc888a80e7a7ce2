"""Profiles by methods by numbers of sets, on the same orders."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import BaseModel

from fhir_orderset.errors import InputError
from fhir_orderset.evidence.usage import total_effort
from fhir_orderset.jobs.reading import read_study
from fhir_orderset.jobs.workspace import PAGE_FILE, out_folder, working_in
from fhir_orderset.profiles import PROFILES, Coefficients
from fhir_orderset.proposal import ProposalOptions, propose_each
from fhir_orderset.result import Cohort, Cued, Effort, Gap, HeldOut, Input, Interval, Result
from fhir_orderset.review.page import render_page
from fhir_orderset.runtime import folder
from fhir_orderset.runtime.result_file import RESULT_FILE
from fhir_orderset.settings import Method, Settings, narrowed

COMPARISON_FILE = "compare.json"
FORMAT = 1

METHODS: tuple[Method, ...] = ("kmeans", "search")
SET_COUNTS = (1, 2, 5)
SECONDS_FOR_A_ROW = {"kmeans": 7.0, "mip": 60.0, "mip-whole": 60.0}
"""Where no time limit is given, since an integer program could run for days."""


class Row(BaseModel):
    """One method's sets for one cohort, under one profile. The fields are those of `Cohort`."""

    cohort: str
    profile: str
    method: str
    max_sets: int
    per_interval: bool
    sets: int
    workload: float
    no_sets: float
    bound: float | None
    gap: Gap | None
    effort: Effort
    """Summed over the intervals, for the fit to all patients."""
    held_out_saving: float | None
    held_out: HeldOut | None
    intervals: list[Interval]
    cued: Cued | None = None


class Comparison(BaseModel):
    """The content of `compare.json`."""

    format: int = FORMAT
    simulated: bool
    min_patients: int
    input: Input
    rows: list[Row]


def compare(
    source: str | Path,
    out: str | Path | None = None,
    settings: Settings | None = None,
    *,
    workloads: Sequence[str | Coefficients] = tuple(PROFILES),
    methods: Sequence[Method] = METHODS,
    set_counts: Sequence[int] = SET_COUNTS,
) -> Comparison:
    """Write `compare.json` and the page. The page proposes what `run` would, and it is the first row.

    Every other row gives each interval sets of its own, as the paper does. The rows share the time limit.
    """
    settings = settings or Settings()
    out = out_folder(out, settings)
    if (out / RESULT_FILE).exists():
        raise InputError(f"{out} holds the result of a run, which would be replaced; use another --out.")
    cells = [settings] + [
        variant(settings, workload=workload, method=method, sets=count, per_interval=True)
        for workload in workloads
        for count in set_counts
        for method in methods
    ]
    cells = [cell for n, cell in enumerate(cells) if _identity(cell) not in map(_identity, cells[:n])]
    with working_in(out, settings):
        study = read_study(source, out, settings)
        share = settings.time_limit and settings.time_limit / len(cells)
        limited = [
            c.model_copy(update={"time_limit": share or SECONDS_FOR_A_ROW.get(c.method)}) for c in cells
        ]
        results = propose_each(study, [narrowed(cell, ProposalOptions) for cell in limited])
        comparison = Comparison(
            simulated=study.simulated,
            min_patients=settings.min_patients,
            input=study.input,
            rows=[_row(result, cohort) for result in results for cohort in result.cohorts],
        )
        page = render_page(results[0], results[1:]).encode()
        folder.write_files(
            out, {PAGE_FILE: page, COMPARISON_FILE: comparison.model_dump_json(indent=1).encode()}
        )
    return comparison


def variant(settings: Settings, **changes: object) -> Settings:
    """Settings for sets that are only compared with, so they get no edits, and all clinicians cost alike."""
    return Settings.model_validate(dict(settings) | {"revise": 0, "plan": None, "clinicians": ()} | changes)


def _identity(cell: Settings) -> tuple[object, ...]:
    return cell.workload, cell.method, cell.max_sets, cell.sets_per_interval


def _row(result: Result, cohort: Cohort) -> Row:
    efforts = [cohort.effort] if cohort.effort else [part.effort for part in cohort.intervals if part.effort]
    total = total_effort(efforts)
    total.seconds = total.seconds or 0
    shared = {name: value for name, value in cohort if name in Row.model_fields and name != "max_sets"}
    own = {"cohort": cohort.name, "sets": len(cohort.sets), "effort": total}
    return Row(
        method=result.method, max_sets=result.max_sets, per_interval=result.per_interval, **shared | own
    )
