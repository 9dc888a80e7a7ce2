"""`fhir-orderset publish`."""

from pathlib import Path
from typing import Annotated

import typer

import fhir_orderset
from fhir_orderset.cli import summary
from fhir_orderset.cli.options import with_settings
from fhir_orderset.settings import Settings


@with_settings(["decisions", "canonical_base", "dry_run", "log_format"])
def publish(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of an earlier run.")],
    url: Annotated[str, typer.Argument(help="The base URL of the FHIR server to write the drafts to.")],
    settings: Settings,
) -> None:
    """Publish the drafts of an earlier run."""
    publication = fhir_orderset.publish(folder, url, settings)
    costs = [line for cohort in publication.result.cohorts for line in summary.of_decisions(cohort)]
    summary.show([*costs, *summary.of_outcomes(publication.outcomes, dry_run=settings.dry_run)], settings)
