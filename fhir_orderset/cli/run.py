"""`fhir-orderset run`."""

from pathlib import Path

import fhir_orderset
from fhir_orderset import plugins
from fhir_orderset.cli import summary
from fhir_orderset.cli.options import EVERY_OPTION, Source, with_settings
from fhir_orderset.errors import InputError
from fhir_orderset.jobs.workspace import out_folder
from fhir_orderset.result import Result
from fhir_orderset.runtime.result_file import digest
from fhir_orderset.settings import Settings


@with_settings(EVERY_OPTION)
def run(source: Source, settings: Settings) -> None:
    """Find the order sets for a hospital's orders, and write drafts, a review page and a workbook.

    Only orders placed within 24 hours either side of admission count, unless you give other `--intervals`,
    or `--demand sittings` for the whole stay.

    ```
    fhir-orderset run orders.csv --timezone America/New_York --out out/
    fhir-orderset run export/ --demand sittings --sets 20 --out out/
    fhir-orderset run export/ --decisions decisions.json --out out/
    fhir-orderset run https://ehr.example/fhir --config job.toml --out out/
    ```
    """
    out = out_folder(None, settings)
    check_publishing(settings)
    before = digest(out)
    result = fhir_orderset.run(source, out, settings)
    finish(result, out, settings, repeated=digest(out) == before)


def check_publishing(settings: Settings) -> None:
    if settings.publish:
        plugins.target_for(settings.publish)
    elif settings.dry_run:
        raise InputError("--dry-run shows what publishing would change, so it needs --publish URL.")


def finish(result: Result, out: Path, settings: Settings, *, repeated: bool = False) -> None:
    summary.show(summary.of_result(result, out, repeated=repeated), settings)
    if settings.publish:
        # The run has honoured the decisions already.
        publication = fhir_orderset.publish(
            out, settings.publish, settings.model_copy(update={"decisions": None})
        )
        summary.show(summary.of_outcomes(publication.outcomes, dry_run=settings.dry_run), settings)
