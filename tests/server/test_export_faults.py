"""Exports that lack a type, stumble, ask for patience, or keep their files elsewhere or wrapped."""

import base64
import gzip
import json

import pytest

from fhir_orderset.errors import InputError, ServerError
from orderset_fhir.client.transport import Transport
from orderset_fhir.ward import GROUP
from tests.server.credentials import Authority, demand
from tests.server.extracts import content, from_files, widenings
from tests.server.faulty import Reply, outcome, rewrite_manifest

WINDOW = {"since": "2000-01-01"}
TOKEN = {"token": "s3cret"}
SERVICES = "ServiceRequest"


def is_file(request):
    return request.path.startswith("files/")


def is_poll(request):
    return request.method == "GET" and request.path.startswith("jobs/")


def exporting(kind):
    return lambda request: kind in request.query.get("_type", [""])[0].split(",")


def binary(data, **layout):
    wrapped = {
        "resourceType": "Binary",
        "contentType": "application/fhir+ndjson",
        "data": base64.b64encode(data).decode(),
    }
    return json.dumps(wrapped, **layout).encode()


@pytest.mark.parametrize(
    "wrap",
    [
        binary,
        lambda data: binary(data, indent=2, sort_keys=True),
        lambda data: binary(data, sort_keys=True),
        lambda data: binary(gzip.compress(data)),
        lambda data: gzip.compress(binary(data)),
    ],
    ids=["compact", "indented", "data first", "gzip inside", "gzip outside"],
)
def test_a_file_inside_a_binary_is_read(server, pull, expected, wrap):
    server.fail(is_file, lambda reply: Reply(wrap(reply.body)), 99)
    assert content(pull(pull="export")) == expected


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: binary(data)[:-99], "Binary that is cut off"),
        (lambda data: b'{"resourceType":"DocumentReference"}\n', "holds no Encounter"),
    ],
)
def test_a_file_that_is_not_what_the_manifest_says_is_never_taken_as_empty(server, pull, damage, message):
    server.fail(
        lambda request: request.path == "files/Encounter", lambda reply: Reply(damage(reply.body)), 99
    )
    with pytest.raises(ServerError, match=message):
        pull(pull="export")


def test_an_order_that_contains_a_binary_is_no_wrapper(server, pull, expected):
    first = server.of(SERVICES)[0]
    server.resources[server.resources.index(first)] = first | {"contained": [json.loads(binary(b"x" * 9000))]}
    assert content(pull(pull="export")) == expected


def test_what_the_export_lists_as_deleted_is_left_out(server, pull, small_ward):
    gone = server.of(SERVICES)[:3]
    entries = [{"request": {"method": "DELETE", "url": f"{SERVICES}/{each['id']}"}} for each in gone]
    bundle = {"resourceType": "Bundle", "type": "transaction", "entry": entries}
    rewrite_manifest(server, deleted=[{"type": "Bundle", "url": f"{server.url}/gone", "count": 3}])
    server.fail(lambda request: request.path == "gone", Reply(json.dumps(bundle).encode()))
    rest = from_files(each for each in small_ward if each not in gone)
    assert content(pull(pull="export"))["orders"] == content(rest)["orders"]


@pytest.mark.parametrize("group", [None, GROUP])
@pytest.mark.parametrize(
    ("status", "words"),
    [
        (400, f"Unsupported type {SERVICES}"),
        (400, "Allowed: Encounter, MedicationRequest, Medication, Condition"),
        (422, "No"),
        (403, f"No scope for {SERVICES}"),
    ],
)
def test_a_type_that_cannot_be_exported_is_searched_for_and_the_dates_stay(
    server, pull, expected, group, status, words
):
    server.fail(exporting(SERVICES), Reply(outcome(words), status), 99)
    extract = pull(pull="export", group=group, **WINDOW)
    assert (content(extract), widenings(extract)) == (expected, "")
    assert len(server.jobs) == 1
    assert "MedicationRequest" in server.jobs[0]["types"]


@pytest.mark.parametrize("reported", [True, False])
def test_a_type_that_the_job_leaves_out_is_searched_for(server, pull, expected, reported):
    def without(reply):
        if reply.status != 200:
            return reply
        errors = [{"type": "OperationOutcome", "url": f"{server.url}/errors"}] * reported
        return Reply(
            {"output": [each for each in reply.body["output"] if each["type"] != SERVICES], "error": errors}
        )

    server.fail(is_poll, without, 99)
    server.fail(
        lambda r: r.path == "errors", Reply(json.dumps(outcome(f"{SERVICES} is not supported")).encode())
    )
    assert content(pull(pull="export")) == expected


def test_a_type_with_no_scope_is_not_asked_of_the_export(server, pull):
    Authority(server)
    granted = {"scope": "system/Encounter.read system/MedicationRequest.rs system/ServiceRequest.read"}
    server.fail(lambda r: r.path == "token", Reply({"access_token": "t", **granted}))
    server.fail(lambda r: r.headers["Authorization"] == "Bearer t", lambda reply: reply, 999)
    pull(pull="export", source={"client_id": "me", "client_secret": "s"})
    assert server.jobs[0]["types"] == ["Encounter", "MedicationRequest", SERVICES]


def test_orders_that_can_be_neither_exported_nor_searched_are_named(server, pull):
    server.fail(lambda r: exporting(SERVICES)(r) or r.path == SERVICES, Reply(outcome(SERVICES), 400), 999)
    with pytest.raises(InputError, match=rf"does not export {SERVICES}.*source\.skip") as caught:
        pull(group=GROUP)
    assert "--group" not in str(caught.value)


@pytest.mark.parametrize(
    "stumbling", [is_poll, lambda request: request.path == "files/Condition"], ids=["poll", "file"]
)
@pytest.mark.parametrize(
    ("body", "runs"),
    [(outcome("Later", code="transient"), 2), (b"<html>Oops</html>", 1)],
    ids=["transient", "bare"],
)
def test_a_passing_fault_keeps_the_job_for_the_next_run(server, pull, expected, stumbling, body, runs):
    server.fail(stumbling, Reply(body, 500), 3 * runs)
    for _ in range(runs):
        with pytest.raises(ServerError, match="500"):
            pull(pull="export", **WINDOW)
    assert not server.asked("jobs/0", "DELETE")
    assert content(pull(pull="export", **WINDOW)) == expected
    assert len(server.jobs) == 1


def test_a_job_that_fails_for_no_stated_reason_keeps_its_dates_until_a_second_has_failed(server, pull):
    server.fail(lambda r: is_poll(r) and r.path != "jobs/2", Reply(outcome("It broke"), 500), 99)
    with pytest.raises(ServerError, match="It broke"):
        pull(pull="export", **WINDOW)
    assert "by date" in widenings(pull(pull="export", **WINDOW))
    assert ["_typeFilter" in request.query for request in server.asked("$export")] == [True, True, False]


@pytest.fixture
def waits(monkeypatch):
    """The long waits of a pull, which pass at once."""
    asked = []
    monkeypatch.setattr(Transport, "sleep", lambda _, seconds: asked.append(seconds))
    return asked


@pytest.mark.parametrize(
    ("when", "status"),
    [(is_poll, 202), (is_poll, 429), (is_poll, 503), (exporting("Encounter"), 429), (is_file, 429)],
)
def test_an_export_waits_as_long_as_it_is_asked_to(server, pull, expected, waits, when, status):
    server.fail(when, Reply(status=status, headers={"Retry-After": "600"}), 2)
    assert content(pull(pull="export", source={"concurrency": 1})) == expected
    assert waits.count(600) == 2


def test_a_wait_of_hours_is_believed_when_repeated_and_never_outlasts_export_hours(server, pull, waits):
    server.fail(is_poll, Reply(status=202, headers={"Retry-After": "18000"}), 4)
    with pytest.raises(ServerError, match="export_hours"):
        pull(pull="export", source={"export_hours": 4})
    assert max(waits) < 1
    pull(pull="export")
    assert 18000 in waits
    assert len(server.jobs) == 1


def move_status(server, other):
    def moved(reply):
        return Reply(
            status=202,
            headers={"Content-Location": reply.headers["Content-Location"].replace(server.url, other.url)},
        )

    other.jobs = server.jobs
    server.fail(exporting("Encounter"), moved, 9)


def test_a_status_url_on_another_host_is_named_and_then_allowed(server, serve, small_ward, pull, expected):
    bulk = serve(small_ward)
    demand(bulk, "Bearer s3cret")
    move_status(server, bulk)
    server.fail(is_poll, Reply(status=404), 99)
    for _ in range(2):
        with pytest.raises(InputError, match=rf'add "{bulk.origin}" to source\.trusted_hosts'):
            pull(group=GROUP, source=TOKEN, **WINDOW)
    assert not bulk.requests
    assert content(pull(group=GROUP, source=TOKEN | {"trusted_hosts": bulk.origin}, **WINDOW)) == expected
    assert len(server.jobs) == 1
    assert bulk.asked("jobs/0", "DELETE")


def test_a_status_url_under_an_internal_name_is_polled_on_the_configured_server(
    server, serve, pull, expected
):
    move_status(server, internal := serve())
    assert content(pull(pull="export", source=TOKEN)) == expected
    assert not internal.requests


@pytest.mark.parametrize("status", [401, 403, 404, 409])
def test_storage_that_refuses_anonymous_reads_takes_a_credential_of_its_own(
    server, serve, small_ward, pull, expected, status
):
    storage = serve(small_ward)
    storage.fault = lambda r: None if r.headers["Authorization"] == "Bearer blob" else Reply(status=status)
    rewrite_manifest(server, storage.url, requiresAccessToken=False)
    with pytest.raises(InputError, match=r"127\.0\.0\.1.*\[source\.storage\]"):
        pull(pull="export", source=TOKEN, **WINDOW)
    source = TOKEN | {"storage": {"url": storage.origin, "token": "blob"}}
    assert content(pull(pull="export", source=source, **WINDOW)) == expected
    assert len(server.jobs) == 1
    assert {request.headers["Authorization"] for request in storage.requests} == {None, "Bearer blob"}


@pytest.mark.parametrize("place", ["storage", "s3://bucket"])
def test_files_out_of_reach_give_way_to_searching_which_a_rerun_goes_on_with(
    server, serve, pull, expected, place
):
    storage = serve()
    storage.fault = lambda request: Reply(status=409)
    rewrite_manifest(server, storage.url if place == "storage" else place, requiresAccessToken=False)
    server.fail(lambda request: request.is_page(SERVICES), Reply(status=503), 3)
    with pytest.raises(ServerError, match="503"):
        pull(group=GROUP, source={"concurrency": 1})
    assert content(pull(group=GROUP)) == expected
    assert len(server.jobs) == len(server.asked("jobs/0", "DELETE")) == 1


def test_the_servers_own_files_get_the_token_if_they_want_it_after_all(server, pull, expected):
    demand(server, "Bearer s3cret")
    rewrite_manifest(server, requiresAccessToken=False)
    assert content(pull(pull="export", source=TOKEN)) == expected


def test_signed_links_that_have_lapsed_since_the_last_run_cost_a_new_job(
    server, serve, small_ward, pull, expected
):
    def signed(reply):
        files = [
            {**each, "url": f"{storage.url}/files/{each['type']}?job={len(server.jobs)}"}
            for each in reply.body["output"]
        ]
        return Reply({"output": files})

    storage = serve(small_ward)
    server.fail(is_poll, lambda reply: signed(reply) if reply.status == 200 else reply, 99)
    storage.fault = lambda request: Reply(status=503)
    with pytest.raises(ServerError, match="503"):
        pull(pull="export")
    storage.fault = lambda request: Reply(status=403) if request.query["job"] == ["1"] else None
    assert content(pull(pull="export")) == expected
