"""Reading a source only to see what is made of it."""

import tempfile
from pathlib import Path

from fhir_orderset.demand.study import Study
from fhir_orderset.jobs.reading import read_study
from fhir_orderset.runtime.tasks import workers
from fhir_orderset.settings import Settings


def check_data(source: str, settings: Settings) -> Study:
    """A server's data is pulled into a temporary folder, which is removed whatever happens."""
    with tempfile.TemporaryDirectory() as scratch, workers(settings.jobs, settings.cluster):
        return read_study(source, Path(scratch), settings)
