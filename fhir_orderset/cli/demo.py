"""`fhir-orderset demo`."""

from pathlib import Path
from typing import Annotated

import typer

from fhir_orderset.cli.options import PANELS, all_but, with_settings
from fhir_orderset.cli.run import check_publishing, finish
from fhir_orderset.settings import Settings


@with_settings(all_but(*PANELS["Reading"], *PANELS["Pulling"]))
def demo(
    settings: Settings,
    stays: Annotated[int, typer.Option(min=1, metavar="N", help="The size of the ward.")] = 106,
    save_ward: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the ward's FHIR files here, to try other commands on."),
    ] = None,
) -> None:
    """Run the job on a simulated children's asthma ward, with no input and no network. Writes to demo/.

    ```
    fhir-orderset demo                      # then open demo/review.html
    fhir-orderset demo --save-ward ward/    # files to try `run ward/` on
    ```
    """
    from fhir_orderset.jobs.demo import demo as run_demo

    out = settings.out or Path("demo")
    check_publishing(settings)
    finish(run_demo(out, settings, stays, save_ward), out, settings)
