"""The two real tables beside the checkout."""

import sys
from functools import cache
from pathlib import Path

from fhir_orderset import Settings
from fhir_orderset.jobs.reading import study_of
from fhir_orderset.model.demands import Demands
from fhir_orderset.proposal import ProposalOptions
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.records import Extract
from fhir_orderset.result import Decisions
from fhir_orderset.settings import narrowed
from orderset_tables import TableSource

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
TABLES = ("mimic", "eicu")


@cache
def read(name: str) -> Extract:
    path = DATA / f"{name}-orders.csv.gz"
    if not path.exists():
        sys.exit(f"This benchmark reads ../shared/data/{path.name}, which is not beside the checkout.")
    return TableSource().read(str(path), Settings(), Path())


def case_of(extract: Extract, **options) -> CohortCase:
    """What `run` would solve and test."""
    settings = Settings(**options)
    study = study_of(lambda: extract, settings)
    return CohortCase(study, study.cohorts[0], narrowed(settings, ProposalOptions), Decisions())


def load(name: str) -> Demands:
    """In the paper's nine intervals."""
    return case_of(read(name)).problem.demands
