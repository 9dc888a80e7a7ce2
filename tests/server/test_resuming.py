"""An interrupted pull goes on by itself, and patients' data is held only for that."""

import hashlib
import json
import stat
import time
import zlib

import pytest

from fhir_orderset.errors import InputError, ServerError
from fhir_orderset.settings import Settings
from orderset_fhir.files import FileSource
from orderset_fhir.ward import GROUP
from tests.server.extracts import content
from tests.server.faulty import Reply, outcome

KIND = "ServiceRequest"
ONE_AT_A_TIME = {"concurrency": 1, "page_size": 20}


def third_page(request):
    return request.path == KIND and request.query.get("offset") == ["40"]


def offsets(server):
    return [int(r.query.get("offset", [0])[0]) for r in server.requests if r.is_page(KIND)]


@pytest.fixture
def interrupted(server, pull):
    """A pull that has all MedicationRequests and two pages of ServiceRequests."""
    server.fail(third_page, Reply(status=503), 3)
    with pytest.raises(ServerError, match="503"):
        pull(source=ONE_AT_A_TIME)
    server.requests.clear()


@pytest.mark.usefixtures("interrupted")
class TestAfterAnInterruption:
    def test_the_pull_goes_on_from_the_page_that_failed(self, server, pull, expected, workspace):
        assert content(pull(source=ONE_AT_A_TIME)) == expected
        assert min(offsets(server)) == 40
        assert not any(request.is_page("MedicationRequest") for request in server.requests)
        assert not workspace.exists()

    def test_only_the_owner_can_read_the_data(self, workspace):
        assert stat.S_IMODE(workspace.stat().st_mode) == 0o700
        assert {stat.S_IMODE(path.stat().st_mode) for path in workspace.iterdir()} == {0o600}

    @pytest.mark.parametrize("status", [400, 404, 410, 500])
    def test_a_forgotten_cursor_restarts_its_search(self, server, pull, expected, status):
        server.fail(third_page, Reply(outcome("Unknown search"), status), 3 if status == 500 else 1)
        assert content(pull(source=ONE_AT_A_TIME)) == expected
        assert 0 in offsets(server)

    @pytest.mark.parametrize("name", ["journal", f"{KIND}.ndjson", "MedicationRequest.ndjson"])
    @pytest.mark.parametrize(
        "damage",
        [
            lambda old: old[:-30],
            lambda old: old + b'{"half',
            lambda old: old[:-30] + bytes(30),
            lambda old: b"",
        ],
        ids=["cut", "torn", "zeroed", "emptied"],
    )
    def test_what_a_crash_damaged_is_pulled_again(self, pull, expected, workspace, name, damage):
        (workspace / name).write_bytes(damage((workspace / name).read_bytes()))
        assert content(pull(source=ONE_AT_A_TIME)) == expected

    @pytest.mark.parametrize(
        "change",
        [{"group": GROUP, "pull": "search"}, {"since": "2000-01-01"}, {"source": {"resume_hours": 1e-9}}],
    )
    def test_a_different_or_stale_pull_is_discarded(self, server, pull, expected, change):
        gone = server.of("MedicationRequest")[0]
        server.resources.remove(gone)
        source = ONE_AT_A_TIME | change.get("source", {})
        assert pull(**change | {"source": source}).orders_read == expected["counts"][0] - 1

    def test_another_servers_pull_is_discarded(self, serve, pull):
        assert pull(serve().url, ONE_AT_A_TIME).orders_read == 0

    def test_a_newer_format_is_refused_and_left_alone(self, pull, workspace):
        (workspace / "journal").write_text(json.dumps({"format": 2}) + "\n")
        with pytest.raises(InputError, match="newer fhir-orderset"):
            pull()
        assert (workspace / f"{KIND}.ndjson").exists()


def test_patients_who_are_done_are_not_searched_again_and_warnings_are_remembered(server, pull, expected):
    last = max(each["id"] for each in server.of("Patient"))
    warning = {"resource": outcome("May be incomplete", "warning")}
    server.fail(lambda r: r.is_page(KIND), lambda r: Reply(r.body | {"entry": [*r.body["entry"], warning]}))
    server.fail(lambda r: r.is_page(KIND) and r.query["patient"] == [last], Reply(status=503), 3)
    with pytest.raises(ServerError):
        pull(pull="patients", group=GROUP, source=ONE_AT_A_TIME)
    server.requests.clear()
    extract = pull(pull="patients", group=GROUP, source=ONE_AT_A_TIME)
    assert content(extract) == expected
    assert {request.query["patient"][0] for request in server.requests if "patient" in request.query} == {
        last
    }
    assert any("May be incomplete" in note for note in extract.notes)


@pytest.mark.parametrize("way", ["search", "export"])
def test_a_journal_as_the_first_release_wrote_it_is_resumed(server, pull, expected, workspace, way):
    kinds = ["Encounter", "MedicationRequest", KIND, "Condition", "RequestGroup", "Medication"]
    asked = (way, [], [*kinds, "PlanDefinition", "ActivityDefinition"], None, [])
    identity = hashlib.sha256(repr(((server.url, None, None, False), asked)).encode()).hexdigest()
    held = "".join(json.dumps(each) + "\n" for each in server.of(KIND)).encode()
    job = f"{server.url}/jobs/0"
    task = f"{job} 2 {server.url}/files/{KIND}" if way == "export" else f"{server.url}/{KIND}?_count=1000"
    journal = [
        {"format": 1, "identity": identity, "started": time.time()},
        {"task": task, "state": {"done": True}, "parts": {KIND: [len(held), zlib.crc32(held)]}},
    ]
    if way == "export":
        server.jobs.append({"types": kinds, "polls": 1})
        journal.append({"task": "export", "state": {"job": job, "filtered": False, "server": server.url}})
    workspace.mkdir(parents=True)
    (workspace / f"{KIND}.ndjson").write_bytes(held)
    (workspace / "journal").write_text(
        "".join(json.dumps(line, separators=(",", ":")) + "\n" for line in journal)
    )
    assert content(pull(pull=way)) == expected
    assert not [request for request in server.requests if request.path.endswith((KIND, "$export"))]


def test_kept_data_can_be_read_as_files_and_is_never_reused(server, pull, expected, workspace):
    pull(keep_data=True)
    assert content(FileSource().read(str(workspace), Settings(), workspace.parent / "other")) == expected
    server.resources.remove(server.of(KIND)[0])
    assert pull(keep_data=True).orders_read == expected["counts"][0] - 1


def test_a_workspace_that_cannot_be_made_is_a_clear_failure(pull, workspace):
    workspace.parent.write_text("a file")
    with pytest.raises(InputError, match="Cannot write to"):
        pull()
