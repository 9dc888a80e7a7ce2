"""The follow-up: an earlier result against later orders."""

from pathlib import Path

from fhir_orderset.errors import InputError
from fhir_orderset.jobs.reading import read_study
from fhir_orderset.jobs.workspace import PAGE_FILE, out_folder, working_in
from fhir_orderset.records import Extract
from fhir_orderset.result import FollowUp
from fhir_orderset.review.follow_up import render_follow_up
from fhir_orderset.runtime import folder
from fhir_orderset.runtime.progress import Step
from fhir_orderset.runtime.result_file import RESULT_FILE, read_result
from fhir_orderset.settings import Settings
from fhir_orderset.tracking.adoption import with_named_sets
from fhir_orderset.tracking.baseline import read_baseline
from fhir_orderset.tracking.comparison import compared
from fhir_orderset.tracking.followed import followed
from fhir_orderset.tracking.later_orders import after_period, refuse_unrelated

FOLLOW_UP_FILE, FOLLOW_UP_PAGE = "follow-up.json", "follow-up.html"


def follow_up(
    earlier: str | Path, source: str | Path, out: str | Path | None = None, settings: Settings | None = None
) -> FollowUp:
    """Measure the result in the folder `earlier` on later orders, and write the page and the JSON to `out`.

    `earlier` stays as it is. The intervals, costs and cohorts are those of its run.
    """
    settings = settings or Settings()
    out, result = out_folder(out, settings), read_result(earlier)
    if (out / RESULT_FILE).exists() or (out / PAGE_FILE).exists():
        raise InputError(f"{out} holds the result of a run, which would be replaced; use another --out.")
    baseline = read_baseline(Path(earlier), result)
    if not any(map(followed, result.cohorts)):
        raise InputError(f"The result in {earlier} has no set and no step of a plan to follow up.")
    reading = baseline.settings(settings, result)

    def later(extract: Extract) -> Extract:
        return with_named_sets(after_period(extract, baseline.landmarks, reading), result)

    with working_in(out, reading):
        study = read_study(source, out, reading, later)
        refuse_unrelated(study, baseline)
        with Step("Comparing with the earlier result"):
            found = compared(result, baseline, study, reading.min_patients)
        written = {
            FOLLOW_UP_PAGE: render_follow_up(found),
            FOLLOW_UP_FILE: f"{found.model_dump_json(indent=1)}\n",
        }
        folder.write_files(out, {name: text.encode() for name, text in written.items()})
    return found
