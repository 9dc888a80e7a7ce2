"""`fhir-orderset follow-up`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import fhir_orderset
from fhir_orderset.cli import summary
from fhir_orderset.cli.options import PANELS, Source, with_settings
from fhir_orderset.jobs.workspace import out_folder
from fhir_orderset.result import BeforeAfter, FollowedCohort, FollowUp
from fhir_orderset.review.wording import SPACE, plural
from fhir_orderset.settings import Settings

if TYPE_CHECKING:
    from fhir_orderset.review.follow_up import Unit

_MOST_LISTED = 15


@with_settings(
    [
        *("out", "current", "min_patients", "since", "until", "last_days", "roles", "jobs", "log_format"),
        *PANELS["Reading"],
        *(name for name in PANELS["Pulling"] if name != "allow_smaller"),
    ]
)
def follow_up(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of an earlier run.")],
    source: Source,
    settings: Settings,
) -> None:
    """Measure an earlier result on later orders: savings, uptake, stale lines and rises.

    Stays of the period that the result was fitted to are left out.

    ```
    fhir-orderset follow-up out/ later.csv --current sets.csv --out follow-up/
    fhir-orderset follow-up out/ https://ehr.example/fhir --config job.toml --last-days 90 --out follow-up/
    ```
    """
    out = out_folder(None, settings)
    lines = _lines(fhir_orderset.follow_up(folder, source, out, settings), out)
    summary.show((line.replace(SPACE, " ").replace("\N{MINUS SIGN}", "-") for line in lines), settings)


def _lines(found: FollowUp, out: Path) -> Iterator[str]:
    if found.simulated:
        yield "Simulated data: these are no real patients."
    yield f"Read {plural(found.orders_read, 'order')} and used {found.orders_used:,}."
    yield from (f"  dropped {count:,}: {reason.replace('_', ' ')}" for reason, count in found.dropped.items())
    yield from (f"Warning: {note}" for note in found.notes)
    for cohort in found.cohorts:
        people = f"{plural(cohort.stays, 'later stay')} of {plural(cohort.patients, 'patient')}"
        yield from ("", f"Cohort {cohort.name}: {people}, with 95% intervals in brackets")
        yield from (f"  {line}" for line in (*_of_cohort(cohort), *cohort.notes))
    yield from ("", found.caution, f"Open {out / 'follow-up.html'}. Beside it is follow-up.json.")


def _of_cohort(cohort: FollowedCohort) -> Iterator[str]:
    from fhir_orderset.review.follow_up import ADOPTED, PERCENT, STALE, Told  # Templates are slow to import.

    told = Told(cohort)
    for what, against, saving in told.totals:
        yield f"{what}, cued saving against {against}: {_both(saving, PERCENT, 'promised')}"
    if cohort.as_used.after:
        yield f"Workload of a stay as used: {_both(cohort.as_used, told.work)}"
    sets = []
    for one in cohort.sets:
        uptake = f"uptake {PERCENT.whole(one.uptake.after)}" if one.uptake.after else ""
        saved = "retire" if one.action == "retire" else _both(one.saving, told.a_hundred, "promised")
        sets.append(f"{one.title}: {'; '.join(filter(None, (saved, ADOPTED[one.adopted].lower(), uptake)))}")
    yield from _listed("Saving per 100 stays", sets)
    stale = [(one, line) for one in cohort.sets for line in one.stale]
    yield from _listed(
        "Stale lines", [f"{line.display} in {one.title}: {STALE[line.why][0].lower()}" for one, line in stale]
    )
    rises = [
        f"{item.display}: {_both(item.share, PERCENT)}{'; not pre-ticked yet' * (item.in_use is False)}"
        for item in told.rises
    ]
    yield from _listed("Newly pre-ticked items that more stays have", rises)


def _both(pair: BeforeAfter, unit: "Unit", earlier: str = "before") -> str:
    now = f"{unit.whole(pair.after)} now" if pair.after else "too few patients now"
    return f"{now}, {unit.whole(pair.before)} {earlier}" if pair.before else now


def _listed(heading: str, rows: list[str]) -> Iterator[str]:
    yield f"{heading}:{'' if rows else ' none'}"
    yield from (f"  {row}" for row in rows[:_MOST_LISTED])
    if len(rows) > _MOST_LISTED:
        yield f"  and {len(rows) - _MOST_LISTED} more"
