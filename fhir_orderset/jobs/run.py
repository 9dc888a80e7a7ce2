"""The job: source to demand to order sets to evidence to the page, the workbook and the drafts."""

from collections.abc import Sequence
from pathlib import Path

from fhir_orderset import plugins
from fhir_orderset.jobs.reading import read_study
from fhir_orderset.jobs.shrinkage import refuse_far_smaller
from fhir_orderset.jobs.workspace import PAGE_FILE, WORKBOOK_FILE, out_folder, working_in
from fhir_orderset.proposal import ProposalOptions, propose, propose_each
from fhir_orderset.result import Result
from fhir_orderset.review.decision_file import read_decisions
from fhir_orderset.review.page import render_page
from fhir_orderset.review.workbook import render_workbook
from fhir_orderset.runtime import folder
from fhir_orderset.runtime.progress import Step
from fhir_orderset.runtime.result_file import RESULT_FILE, last_result, repeatable
from fhir_orderset.settings import Settings, narrowed
from fhir_orderset.tracking.baseline import BASELINE_FILE, Baseline, baseline_of


def run(source: str | Path, out: str | Path | None = None, settings: Settings | None = None) -> Result:
    """Find the order sets for a source, and write the result, drafts, page and workbook to `out`.

    `out` is `settings.out` unless it is given. Nothing is sent to a server; `publish` does that.
    """
    settings = settings or Settings()
    return run_beside(source, out_folder(out, settings), settings, ())


def run_beside(source: str | Path, out: Path, settings: Settings, others: Sequence[Settings]) -> Result:
    """`run`, with the sets that `others` lead to on the page for comparison."""
    decisions = read_decisions(settings.decisions) if settings.decisions else None
    with working_in(out, settings):
        previous = last_result(out, settings.name)
        study = read_study(source, out, settings)
        if previous and not settings.allow_smaller:
            refuse_far_smaller(study.input, previous.input)
        result = propose(study, narrowed(settings, ProposalOptions), decisions, previous)
        result = repeatable(result, previous)
        variants = propose_each(study, [narrowed(other, ProposalOptions) for other in others])
        _write(out, result, baseline_of(result, study, settings), variants, settings)
    return result


def _write(
    out: Path, result: Result, baseline: Baseline, variants: Sequence[Result], settings: Settings
) -> None:
    with Step("Writing the drafts, the page and the workbook"):
        files = {
            f"drafts/{name}": content
            for drafter in plugins.drafters()
            for name, content in drafter.draft(result, settings).items()
        }
        files[PAGE_FILE] = render_page(result, variants).encode()
        files[WORKBOOK_FILE] = render_workbook(result)
        files[BASELINE_FILE] = baseline.model_dump_json().encode()
        files[RESULT_FILE] = f"{result.model_dump_json(indent=1)}\n".encode()
        folder.write_files(out, files)
        (out / "drafts").mkdir(exist_ok=True)
