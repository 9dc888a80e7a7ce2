"""The real job on a simulated ward."""

import tempfile
from pathlib import Path

from fhir_orderset import plugins
from fhir_orderset.jobs.compare import variant
from fhir_orderset.jobs.run import run_beside
from fhir_orderset.profiles import PROFILES
from fhir_orderset.result import Result
from fhir_orderset.runtime.progress import log
from fhir_orderset.settings import Settings
from fhir_orderset.ward import simulate

LINES_TO_REVIEW = 20
SECONDS_FOR_KMEANS = 4.0
"""Its assignment program finds its sets early, but may need hours to prove them."""


def demo(out: Path, settings: Settings, stays: int, save_ward: Path | None) -> Result:
    """The page also shows K-means and the search under each profile, per interval as in the paper."""
    settings = settings.model_copy(update={"allow_smaller": True})  # The ward's size is always asked for.
    if (
        not {"plan", "revise", "sets"} & settings.model_fields_set
        and settings.method == "cued"
        and not settings.per_interval
    ):
        settings = settings.model_copy(update={"plan": LINES_TO_REVIEW})
    others = [
        variant(
            settings,
            workload=profile,
            method=method,
            per_interval=True,
            sets=None if settings.sets == "auto" else settings.sets,
            validation="off",
            time_limit=seconds,
        )
        for profile in PROFILES
        for method, seconds in (("kmeans", SECONDS_FOR_KMEANS), ("search", None))
    ]
    log.info("Simulating a children's asthma ward of %s stays", f"{stays:,}")
    with tempfile.TemporaryDirectory() as scratch:
        source = plugins.ward_writer("fhir")(simulate(stays, settings.seed), save_ward or Path(scratch))
        return run_beside(source, out, settings, others)
