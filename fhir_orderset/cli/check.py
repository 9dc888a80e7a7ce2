"""`fhir-orderset check`."""

from typing import Annotated

import typer

from fhir_orderset import plugins
from fhir_orderset.cli import summary
from fhir_orderset.cli.options import PANELS, with_settings
from fhir_orderset.settings import Settings

_OPTIONS = [
    *PANELS["Reading"],
    *("current", "min_patients", "demand", "intervals", "since", "until", "last_days"),
    *("pull", "group", "patients", "jobs", "publish", "log_format"),
]


@with_settings(list(dict.fromkeys(_OPTIONS)))
def check(
    url: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A FHIR base URL, or files or tables of orders.")
    ],
    settings: Settings,
    data: Annotated[
        bool, typer.Option("--data", help="Also pull a server's orders, and check them.")
    ] = False,
) -> None:
    """Say what a server and these credentials allow, or how the orders of files and tables are read."""
    if "://" in url:
        findings = plugins.source_for(url, plugins.CheckableSource).check(url, settings)
        hint = [] if data else [("Data check", "add --data to pull the orders and check how they are read")]
        summary.show(summary.of_findings(findings + hint), settings)
        if not data:
            return
    from fhir_orderset.jobs.check import check_data

    study = check_data(url, settings)
    summary.show(summary.of_check(study.input, study.notes, simulated=study.simulated), settings)
