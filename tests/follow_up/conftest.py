from itertools import count

import pytest

import fhir_orderset
from tests.command import table


@pytest.fixture
def fit(tmp_path):
    """Run the job on rows of a table into `fitted`, counting clicks."""

    def run(rows, **options):
        settings = fhir_orderset.load_settings(**{"validate": "off", "workload": "clicks"} | options)
        return fhir_orderset.run(table(tmp_path / "fitted.csv", rows), tmp_path / "fitted", settings)

    return run


@pytest.fixture
def follow(tmp_path):
    """Follow that run up on other rows, into `later0`, `later1` and so on."""
    numbers = count()

    def follow_up(rows, **options):
        source, out = table(tmp_path / "later.csv", rows), tmp_path / f"later{next(numbers)}"
        return fhir_orderset.follow_up(
            tmp_path / "fitted", source, out, fhir_orderset.load_settings(**options)
        )

    return follow_up
