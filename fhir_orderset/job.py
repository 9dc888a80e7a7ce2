"""The job: source to demand to order sets to evidence to the page, the workbook and the drafts."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from fhir_orderset import folder, plugins
from fhir_orderset.demand.study import Study, new_study
from fhir_orderset.errors import InputError
from fhir_orderset.kernels import compile_kernels
from fhir_orderset.progress import Step
from fhir_orderset.proposal import propose, propose_each
from fhir_orderset.result import Result
from fhir_orderset.review.decisions import read_decisions
from fhir_orderset.review.page import render_page
from fhir_orderset.review.workbook import render_workbook
from fhir_orderset.settings import Settings
from fhir_orderset.stored import RESULT_FILE, last_result, repeatable
from fhir_orderset.tasks import workers

PAGE_FILE, WORKBOOK_FILE = "review.html", "build.xlsx"
_WORKSPACE = ".resume"


def run(source: str | Path, out: str | Path, settings: Settings | None = None) -> Result:
    """Find the order sets for a source, and write the result, drafts, page and workbook to `out`.

    Nothing is sent to a server; `publish` does that.
    """
    return run_beside(source, Path(out), settings or Settings(), ())


def run_beside(source: str | Path, out: Path, settings: Settings, others: Sequence[Settings]) -> Result:
    """`run`, with the sets that `others` lead to on the page for comparison."""
    decisions = read_decisions(settings.decisions) if settings.decisions else None
    with working_in(out, settings):
        previous = last_result(out, settings.name)
        study = read_study(source, out, settings)
        compile_kernels(exact=settings.method == "exact")
        result = repeatable(propose(study, settings, decisions, previous), previous)
        variants = propose_each(study, others) if others else []
        with Step("Writing the drafts, the page and the workbook"):
            drafts = {
                f"drafts/{name}": content
                for drafter in plugins.drafters()
                for name, content in drafter.draft(result, settings).items()
            }
            review = {
                PAGE_FILE: render_page(result, variants).encode(),
                WORKBOOK_FILE: render_workbook(result),
            }
            folder.write_files(
                out, drafts | review | {RESULT_FILE: f"{result.model_dump_json(indent=1)}\n".encode()}
            )
            (out / "drafts").mkdir(exist_ok=True)
    return result


@contextmanager
def working_in(out: Path, settings: Settings) -> Iterator[None]:
    """Hold the folder and the cores. What a source keeps for resuming outlasts only a failed run."""
    with folder.held(out), workers(settings.jobs, settings.cluster):
        yield
        if not settings.keep_data:
            shutil.rmtree(out / _WORKSPACE, ignore_errors=True)


def read_study(source: str | Path, out: Path, settings: Settings) -> Study:
    """The small inputs are read first, so that a fault in one shows before a long pull."""
    value_sets = {
        rule.name: plugins.source_for(str(rule.value_set), plugins.ValueSetSource).read_value_set(
            str(rule.value_set)
        )
        for rule in settings.cohorts
        if rule.value_set
    }
    current = None
    if settings.current:
        current = plugins.source_for(settings.current, plugins.CurrentSource).read_current(
            settings.current, settings
        )
        if not current:
            raise InputError(f"{settings.current} holds no order set that is in use; check --current.")
    extract = plugins.source_for(str(source)).read(str(source), settings, out / _WORKSPACE)
    extract.current = current or extract.current
    if settings.revise and not extract.current:
        raise InputError(
            "--revise needs current order sets and the source has none; give them with --current."
        )
    return new_study(extract, settings, value_sets)
