"""`fhir-orderset check`."""

from typing import Annotated

import typer

from fhir_orderset import plugins
from fhir_orderset.cli import summary
from fhir_orderset.cli.options import with_settings
from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings


@with_settings(["pull", "group", "patients", "since", "until", "last_days", "publish", "log_format"])
def check(
    url: Annotated[str, typer.Argument(help="The base URL of a FHIR server.")], settings: Settings
) -> None:
    """Say what a server and these credentials allow, and which way a pull would take."""
    if "://" not in url:
        raise InputError("Expected a server's base URL, such as https://ehr.example/fhir.")
    findings = plugins.source_for(url, plugins.CheckableSource).check(url, settings)
    width = max(len(topic) for topic, _ in findings)
    summary.show([f"{topic:<{width}}  {found}" for topic, found in findings], settings)
