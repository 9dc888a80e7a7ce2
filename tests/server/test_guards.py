"""Wrong addresses, limits, and what errors and logs may say."""

import gzip
import logging
import socket
import threading
import time
import tracemalloc

import pytest

from fhir_orderset.errors import InputError, ServerError
from orderset_fhir.client.addresses import on_server
from orderset_fhir.client.masking import Mask
from orderset_fhir.ward import GROUP
from tests.server.extracts import content
from tests.server.faulty import Reply, outcome

BASE = "https://ehr.invalid/api/fhir"


@pytest.mark.parametrize("form", ["http://ann:hush@{}", "http://ann:hu/sh@{}", "http://{}?key=hush"])
def test_a_url_with_credentials_is_refused_without_repeating_them(server, pull, form):
    with pytest.raises(InputError, match="The source URL") as caught:
        pull(form.format(server.url.removeprefix("http://")))
    assert "hu" not in str(caught.value)
    assert not server.requests


@pytest.mark.parametrize(
    "reply",
    [
        Reply(b"<html><title>Welcome</title></html>"),
        Reply(b"Not here", 404),
        Reply({"hello": "world"}),
        Reply(b'<CapabilityStatement xmlns="http://hl7.org/fhir"/>'),
    ],
)
def test_a_url_that_is_not_a_fhir_server_is_an_input_error(server, pull, reply):
    server.fault = lambda request: reply
    with pytest.raises(InputError, match="check that this is a FHIR base URL"):
        pull()


def test_an_older_fhir_version_is_refused(server, pull):
    server.version = "3.0.2"
    with pytest.raises(InputError, match=r"FHIR 3\.0\.2; expected R4"):
        pull()


def test_a_server_that_is_down_is_a_server_fault(pull):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(ServerError, match="could not connect, on try 3"):
            pull(f"http://127.0.0.1:{closed.getsockname()[1]}/fhir")


def test_a_silent_server_times_out(server, pull):
    over = threading.Event()
    server.fault = lambda request: over.wait(30) and None
    with pytest.raises(ServerError, match=r"source\.timeout"):
        pull(source={"timeout": 0.05})
    over.set()


def test_a_refusal_after_a_redirect_says_that_the_credentials_stayed_behind(server, serve, pull):
    moved = serve()
    moved.fault = lambda request: Reply(status=401)
    server.fault = lambda request: Reply(status=301, headers={"Location": f"{moved.url}/metadata"})
    with pytest.raises(InputError, match=f"redirects to {moved.origin}.*no credentials are sent"):
        pull(source={"token": "s3cret"})
    assert {request.headers["Authorization"] for request in moved.requests} == {None}


def test_endless_redirects_are_a_server_fault(server, pull):
    server.fault = lambda request: Reply(status=302, headers={"Location": "metadata"})
    with pytest.raises(ServerError, match="redirected more than"):
        pull()


@pytest.mark.parametrize(
    ("way", "path", "headers", "limit"),
    [
        ("search", "Encounter", {"Content-Encoding": "gzip"}, "max_response_mb"),
        ("export", "files/Encounter", {"Content-Encoding": "gzip"}, "max_file_gb"),
        ("export", "files/Encounter", {}, "max_response_mb"),
    ],
)
def test_a_response_that_inflates_past_the_limit_is_refused_at_once(server, pull, way, path, headers, limit):
    server.fail(lambda r: r.path == path, Reply(gzip.compress(b"x" * 60_000_000, 1), 200, headers), 99)
    tracemalloc.start()
    try:
        with pytest.raises(ServerError, match=f"source.{limit}"):
            pull(pull=way, source={"max_response_mb": 1, "max_file_gb": 0.002})
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()
    assert sum(request.is_page(path) for request in server.requests) == 1


def test_nesting_without_end_is_a_server_fault(server, pull):
    page = b'{"resourceType":"Bundle","entry":[{"resource":{"action":' + b"[" * 200_000
    server.fail(lambda request: request.is_page("Encounter"), Reply(page), 99)
    with pytest.raises(ServerError, match="not with a whole FHIR Bundle"):
        pull()


def test_no_more_requests_are_in_flight_than_the_concurrency(server, pull):
    flying, peaks = [], []

    def slow(request):
        flying.append(request)
        time.sleep(0.02)
        peaks.append(len(flying))
        flying.pop()

    server.fault = slow
    pull(pull="patients", group=GROUP, source={"concurrency": 3})
    assert 2 <= max(peaks) <= 3


def test_a_failure_ends_the_other_workers_waits(server, pull):
    server.fail(lambda request: request.is_page("ServiceRequest"), Reply(status=503), 99)
    server.fail(lambda request: request.is_page("Encounter"), Reply(status=401))
    with pytest.raises(InputError):
        pull(source={"retries": 50, "max_wait": 600})
    for worker in [thread for thread in threading.enumerate() if thread.name == "pull"]:
        worker.join(30)
        assert not worker.is_alive()


def test_errors_and_logs_hold_no_patient_date_or_secret(server, pull, tmp_path, caplog):
    (tmp_path / "patients.txt").write_text("alice\nbob\n")

    def echo(request):
        said = f"{request.target} for alice, like bob, on 2031-04-05 with {request.headers}"
        return Reply(outcome(said), 500) if "patient" in request.query else None

    server.fault = echo
    source = {"token": "opensesame", "headers": {"X-Key": "letmein"}}
    with caplog.at_level(logging.DEBUG, "fhir_orderset"), pytest.raises(ServerError) as caught:
        pull(patients=tmp_path / "patients.txt", since="2031-04-01", source=source)
    assert "trying again" in caplog.text
    assert "/fhir/Encounter?*** answered 500" in str(caught.value)
    for word in ("alice", "bob", "2031", "opensesame", "letmein"):
        assert word not in f"{caught.value} {caplog.text}"


@pytest.mark.parametrize(
    ("said", "quoted"),
    [
        ("HAPI-2001: Resource Patient/abc-def is not known", "HAPI-2001: Resource Patient/*** is not known"),
        ("No patient 12724066 since 2180-05-06T22:23:00-04:00.", "No patient *** since ***."),
        ("Bad subject=xyz and id 'qrs'", "Bad subject=*** and id ***"),
        ("See https://h.invalid/p/abc\x1b[2J\nnow", "See *** [*** now"),
        ("Patient%2Fabc is gone", "*** is gone"),
    ],
)
def test_a_quote_keeps_the_words_and_loses_the_ids(said, quoted):
    assert Mask(BASE).quote(said) == quoted


@pytest.mark.parametrize(
    ("link", "page", "followed"),
    [
        ("?_getpages=a", f"{BASE}?_getpages=b", f"{BASE}?_getpages=a"),
        ("Encounter?p=2", f"{BASE}?_getpages=b", f"{BASE}/Encounter?p=2"),
        ("http://inner.invalid:80:80/api/fhir?x=http://y", BASE, f"{BASE}?x=http://y"),
        ("https://ehr.invalid@other.invalid/api/fhir/Encounter", BASE, f"{BASE}/Encounter"),
    ],
)
def test_a_link_stays_on_the_configured_server(link, page, followed):
    assert on_server(link, page, BASE) == followed


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_list_of_patients_is_read_as_a_spreadsheet_saves_it(server, pull, expected, tmp_path, encoding):
    lines = ["Patient ID", "", *(f'"{each["id"]}",' for each in server.of("Patient"))]
    (tmp_path / "patients.csv").write_bytes("\r\n".join(lines).encode(encoding))
    assert content(pull(patients=tmp_path / "patients.csv")) == expected


@pytest.mark.parametrize(
    ("text", "message"), [("a\nAnn Smith\n", "line 2: expected one"), ("\n", "no patients")]
)
def test_a_bad_list_of_patients_names_the_line_and_not_the_patient(pull, tmp_path, text, message):
    (tmp_path / "patients.txt").write_text(text)
    with pytest.raises(InputError, match=message) as caught:
        pull(patients=tmp_path / "patients.txt")
    assert "Smith" not in str(caught.value)


@pytest.mark.parametrize("options", [{"pull": "patients"}, {"pull": "patients", "group": "unknown"}])
def test_searching_by_patient_needs_a_group_that_exists(pull, options):
    with pytest.raises(InputError, match="--group"):
        pull(**options)
