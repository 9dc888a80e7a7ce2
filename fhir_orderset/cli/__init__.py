"""The command: a thin shell over the Python API, with one module for each subcommand."""

from importlib.metadata import version
from typing import Annotated

import typer

from fhir_orderset.cli import check, compare, demo, follow_up, publish, run
from fhir_orderset.cli.exits import exit_statuses

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown"
)
for command in (demo.demo, run.run, compare.compare, publish.publish, follow_up.follow_up, check.check):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"fhir-orderset {version('fhir-orderset')}")
        raise typer.Exit


@app.callback()
def _about(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find the order sets that minimise ordering workload, and draft them as FHIR PlanDefinitions.

    An order set is a checklist of orders that a clinician opens instead of searching for each. To start:

    ```
    fhir-orderset demo                         # a simulated ward
    fhir-orderset run orders.csv --out out/    # then open out/review.html
    fhir-orderset run --help                   # more examples, every option
    ```
    """


def main() -> None:
    with exit_statuses():
        app(prog_name="fhir-orderset")
