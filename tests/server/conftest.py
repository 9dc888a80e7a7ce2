import os

import pytest

from fhir_orderset.settings import Settings
from fixtures.hapi.loading import ward_resources
from orderset_fhir.server import ServerSource
from tests.server.credentials import AWS
from tests.server.extracts import content, from_files
from tests.server.faulty import FaultyServer


@pytest.fixture(scope="session")
def small_ward():
    """Eight stays, one of them with a mixture, whose ingredients no order names."""
    resources = ward_resources(stays=8, orders_per_stay=40)
    order = next(each for each in resources if "medicationReference" in each)
    parts = [{"resourceType": "Medication", "id": name, "code": {"text": name}} for name in ("salt", "water")]
    ingredients = [{"itemReference": {"reference": f"Medication/{part['id']}"}} for part in parts]
    mixture = {"resourceType": "Medication", "id": "mixture", "ingredient": ingredients}
    mixed = order | {"id": "mixed", "medicationReference": {"reference": "Medication/mixture"}}
    return [*resources, *parts, mixture, mixed]


@pytest.fixture(scope="session")
def expected(small_ward):
    return content(from_files(small_ward))


@pytest.fixture
def serve():
    """Starts faulty servers, and stops them after the test."""
    servers = []

    def start(*arguments, **options):
        servers.append(FaultyServer(*arguments, **options))
        return servers[-1]

    yield start
    for each in servers:
        each.close()


@pytest.fixture
def server(serve, small_ward):
    return serve(small_ward)


@pytest.fixture
def aws(monkeypatch, tmp_path):
    """Made-up credentials in the environment, and nowhere else for botocore to look."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    files = ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG")
    nowhere = dict.fromkeys(files, str(tmp_path / "none"))
    for name, value in (AWS | nowhere | {"AWS_EC2_METADATA_DISABLED": "true"}).items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def workspace(tmp_path):
    return tmp_path / "out" / "pull"


@pytest.fixture
def pull(server, workspace):
    """Pulls from `server`, with waits cut short."""

    def read(url=None, source=(), **options):
        settings = Settings(source={"max_wait": 0.01, "retries": 2, **dict(source)}, **options)
        return ServerSource().read(url or server.url, settings, workspace)

    return read
