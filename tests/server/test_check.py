"""What `check` finds."""

import pytest

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from orderset_fhir.server import ServerSource
from orderset_fhir.ward import GROUP
from tests.server.faulty import Reply, outcome


def check(server, **options):
    return dict(ServerSource().check(server.url, Settings(**options)))


def test_an_open_server_is_searched_and_the_check_changes_nothing(server):
    found = check(server)
    assert found["MedicationRequest"] == "can be searched, narrowed by date"
    assert found["Pull"] == "type-level search (--pull search)"
    assert {request.method for request in server.requests} == {"GET"}
    assert not server.jobs


def test_a_server_that_needs_a_patient_has_a_way_only_with_a_group(server):
    server.exports, server.parameters = ["group"], {"patient"}
    server.types.remove("PlanDefinition")
    unnamed = Reply(outcome("Name a patient"), 400)
    server.fail(
        lambda request: request.path == "ServiceRequest" and "patient" not in request.query, unnamed, 99
    )
    server.fail(lambda request: request.path == "Condition", Reply(status=403), 99)

    found = check(server)
    assert found["Pull"].startswith("none")
    assert "Name a patient" in found["ServiceRequest"]

    found = check(server, group=GROUP)
    assert found["Patients"] == f"{len(server.of('Patient'))} in the Group"
    assert found["ServiceRequest"] == "can be searched by patient, not narrowed by date"
    assert "403" in found["Condition"]
    assert found["PlanDefinition"] == "not offered"
    assert (found["Bulk Data"], found["Pull"]) == ("offered for a Group", "Bulk Data export (--pull export)")
    assert not any(patient["id"] in str(found) for patient in server.of("Patient"))


def test_the_target_is_checked_with_its_own_credentials(server):
    found = check(server, publish=f"{server.url}/", source={"token": "ours"}, target={"token": "theirs"})
    assert found["Sign-in"] == "bearer token"
    assert {request.headers["Authorization"] for request in server.requests} == {"Bearer theirs"}
    assert {request.path for request in server.requests} == {"metadata", "PlanDefinition"}


def test_refused_credentials_fail_the_check(server):
    server.fail(lambda request: request.path != "metadata", Reply(status=401), 99)
    with pytest.raises(InputError, match="check the credentials"):
        check(server)
