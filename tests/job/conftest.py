from itertools import count

import pytest

import fhir_orderset
from tests.command import table


@pytest.fixture
def run(tmp_path):
    """Run the job on rows of a table, in a new folder unless `out` names one, by default unvalidated."""
    numbers = count()

    def run(rows, out=None, **options):
        settings = fhir_orderset.load_settings(**{"validate": "off"} | options)
        source = table(tmp_path / "orders.csv", rows)
        return fhir_orderset.run(source, tmp_path / (out or f"out{next(numbers)}"), settings)

    return run
