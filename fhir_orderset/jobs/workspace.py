"""Where a job works: its output folder and its cores."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fhir_orderset.errors import InputError
from fhir_orderset.runtime import folder
from fhir_orderset.runtime.tasks import workers
from fhir_orderset.settings import Settings

PAGE_FILE, WORKBOOK_FILE = "review.html", "build.xlsx"
RESUME_FOLDER = ".resume"


def out_folder(out: str | Path | None, settings: Settings) -> Path:
    if out is None and (out := settings.out) is None:
        raise InputError("--out is missing; name the folder to write to.")
    return Path(out)


@contextmanager
def working_in(out: Path, settings: Settings) -> Iterator[None]:
    """Hold the folder and the cores. What a source keeps for resuming outlasts only a failed run."""
    with folder.locked(out), workers(settings.jobs, settings.cluster):
        yield
        if not settings.keep_data:
            shutil.rmtree(out / RESUME_FOLDER, ignore_errors=True)
