"""Bulk Data against a faulty server."""

import gzip
import json
from dataclasses import replace

import pytest

from fhir_orderset.errors import InputError, ServerError
from orderset_fhir.ward import GROUP
from tests.server.extracts import content, widenings
from tests.server.faulty import Reply, outcome, rewrite_manifest

SECRETS = {"token": "s3cret", "headers": {"X-Api-Key": "k3y"}}


def orders_file(request):
    return request.path == "files/MedicationRequest"


def test_an_export_is_started_polled_fetched_and_deleted(server, pull, expected):
    assert content(pull(group=GROUP, since="2000-01-01", source=SECRETS)) == expected
    (start,) = server.asked(f"Group/{GROUP}/$export")
    assert start.headers["Prefer"] == "respond-async"
    assert start.query["_type"] == [
        "Encounter,MedicationRequest,ServiceRequest,Condition,RequestGroup,Medication"
    ]
    assert "ServiceRequest?authored=ge1999-12-29T00:00:00Z" in start.query["_typeFilter"]
    assert server.asked("files/Encounter")[0].headers["Authorization"] == "Bearer s3cret"
    assert len(server.asked("jobs/0", "DELETE")) == 1


def test_a_refused_filter_or_type_is_left_out(server, pull, expected):
    def fussy(request):
        return "_typeFilter" in request.query or "Medication" in request.query.get("_type", [""])[0].split(
            ","
        )

    server.fail(fussy, Reply(outcome("Not supported"), 400), 99)
    assert content(pull(pull="export", since="2000-01-01")) == expected


def test_a_job_that_fails_on_its_filter_is_started_again_without(server, pull, expected):
    server.fail(lambda request: request.path == "jobs/0", Reply(outcome("Invalid prefix"), 500), 99)
    extract = pull(pull="export", since="2000-01-01")
    assert content(extract) == expected
    assert "does not export Encounter, MedicationRequest, ServiceRequest by date" in widenings(extract)
    assert ["_typeFilter" in request.query for request in server.asked("$export")] == [True, False]


def test_a_forbidden_export_gives_way_to_searching_only_if_the_user_did_not_choose_it(server, pull, expected):
    server.fail(lambda request: request.path.endswith("$export"), Reply(status=403), 99)
    assert content(pull(group=GROUP)) == expected
    with pytest.raises(InputError, match=r"Group/\*\*\*/\$export.*403"):
        pull(group=GROUP, pull="export")


def test_files_that_need_no_token_get_none(server, pull, expected):
    rewrite_manifest(server, requiresAccessToken=False)
    assert content(pull(pull="export", source=SECRETS)) == expected
    assert "Authorization" not in server.asked("files/Encounter")[0].headers


@pytest.mark.parametrize("how", ["listed", "listed as needing the token", "redirected"])
def test_files_on_another_host_get_no_token_and_no_extra_header(
    server, serve, pull, expected, small_ward, how
):
    storage = serve(small_ward)
    if how == "redirected":
        server.fail(
            orders_file, Reply(status=307, headers={"Location": f"{storage.url}/files/MedicationRequest"})
        )
    else:
        server.fail(lambda request: request.path.startswith("files/"), Reply(status=404), 99)
        rewrite_manifest(server, storage.url, requiresAccessToken=how != "listed")
    assert content(pull(pull="export", source=SECRETS)) == expected
    assert storage.requests
    assert not any(name in r.headers for r in storage.requests for name in ("Authorization", "X-Api-Key"))


def test_files_under_an_internal_name_are_fetched_from_the_configured_server(server, serve, pull, expected):
    internal = serve()
    rewrite_manifest(server, internal.url)
    assert content(pull(pull="export", source=SECRETS)) == expected
    assert not internal.requests


def test_another_host_that_wants_the_token_is_a_clear_failure(server, serve, pull):
    storage = serve()
    storage.fault = lambda request: Reply(status=401)
    rewrite_manifest(server, storage.origin)
    with pytest.raises(InputError, match="another host"):
        pull(pull="export", source=SECRETS)


@pytest.mark.parametrize(
    "damage",
    [
        lambda reply: replace(reply, cut=True),
        lambda reply: replace(reply, cut=True, sized=False),
        lambda reply: Reply(b"".join(reply.body.splitlines(keepends=True)[:-1])),
        lambda reply: Reply(gzip.compress(reply.body)[:-100]),
        Reply(b"<html>\nPlease sign in\n</html>\n"),
    ],
    ids=["dropped", "dropped with no length", "a line short", "half a gzip", "a page"],
)
def test_a_file_that_is_not_whole_is_fetched_again_and_never_used(server, pull, expected, damage):
    server.fail(orders_file, damage, 2)
    assert content(pull(pull="export")) == expected
    server.fail(orders_file, damage, 3)
    with pytest.raises(ServerError, match="on try 3"):
        pull(pull="export")


@pytest.mark.parametrize("headers", [{}, {"Content-Encoding": "gzip"}])
def test_a_gzipped_file_is_read_whether_or_not_the_server_says_so(server, pull, expected, headers):
    server.fail(
        orders_file, lambda reply: Reply(gzip.compress(reply.body.replace(b"\n", b"\r\n")), 200, headers)
    )
    assert content(pull(pull="export")) == expected


def test_a_bad_line_stops_the_run_unless_the_user_skips_it(server, pull, expected):
    server.fail(orders_file, lambda reply: Reply(reply.body.replace(b"\n", b'\n{"oops\n', 1)), 2)
    with pytest.raises(InputError, match=r"server's MedicationRequest resources.*line 2"):
        pull(pull="export")
    extract = pull(pull="export", skip_bad_lines=True)
    assert (content(extract), extract.skipped_lines) == (expected, 1)


@pytest.mark.parametrize("severity", ["warning", "error"])
def test_the_manifests_errors_fail_the_pull_and_its_warnings_are_passed_on(server, pull, severity):
    rewrite_manifest(server, error=[{"type": "OperationOutcome", "url": f"{server.url}/errors"}])
    report = json.dumps(outcome("Left out Patient/abc", severity)).encode()
    server.fail(lambda request: request.path == "errors", Reply(report))
    if severity == "warning":
        assert any("Left out Patient/***" in note for note in pull(pull="export").notes)
        return
    with pytest.raises(ServerError, match=r"Left out Patient/\*\*\*"):
        pull(pull="export")
    server.fault = lambda request: None
    pull(pull="export")
    assert len(server.jobs) == 2


def test_a_manifest_in_pages_is_read_to_its_end(server, pull, expected):
    def half(request):
        if request.path == "jobs/0" and (reply := server.behave(request)).status == 200:
            if request.query:
                return Reply(reply.body | {"output": reply.body["output"][2:]})
            links = [{"relation": "next", "url": f"{server.url}/jobs/0?page=2"}]
            return Reply(reply.body | {"output": reply.body["output"][:2], "link": links})
        return None

    server.fault = half
    assert content(pull(pull="export")) == expected


def test_a_rerun_takes_up_the_same_job_and_fetches_only_what_is_missing(server, pull, expected):
    server.fail(lambda request: request.path == "files/Condition", Reply(status=503), 3)
    with pytest.raises(ServerError):
        pull(pull="export", source={"concurrency": 1})
    assert content(pull(pull="export")) == expected
    assert len(server.jobs) == len(server.asked("files/MedicationRequest")) == 1


@pytest.mark.parametrize("status", [404, 500])
def test_a_job_that_is_gone_or_has_failed_is_replaced_on_the_next_run(server, pull, expected, status):
    server.fail(lambda request: request.path == "jobs/0", Reply(outcome("No such luck"), status), 99)
    with pytest.raises(ServerError, match="No such luck"):
        pull(pull="export")
    assert content(pull(pull="export")) == expected
    assert len(server.jobs) == 2


def test_a_job_that_never_ends_fails_and_is_deleted_once_it_is_no_longer_wanted(server, pull):
    server.fail(lambda request: request.path == "jobs/0", Reply(status=202), 9999)
    with pytest.raises(ServerError, match="export_hours"):
        pull(pull="export", source={"export_hours": 0.00002})
    assert not server.asked("jobs/0", "DELETE")
    pull(pull="export", since="2000-01-01")
    assert server.asked("jobs/0", "DELETE")
