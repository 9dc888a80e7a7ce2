"""Client certificates, a command that prints a token, and AWS's signatures."""

import json
import logging
import ssl
import sys
import time

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs12

from fhir_orderset.errors import InputError, ServerError
from orderset_fhir.client.client import Client
from tests.server.credentials import (
    AWS,
    KEYS,
    Authority,
    certificate,
    demand,
    demand_signature,
    hospital_tls,
    pem,
)
from tests.server.extracts import content
from tests.server.faulty import Reply, outcome

KEY = KEYS["ES384"]
LOCKED = serialization.BestAvailableEncryption(b"hush")


@pytest.fixture
def guarded(serve, small_ward, tmp_path):
    return serve(small_ward, tls=hospital_tls(tmp_path, ssl.CERT_REQUIRED))


@pytest.fixture
def certified(tmp_path):
    names = {
        "ca_file": "hospital-ca.pem",
        "client_cert_file": "client.pem",
        "client_key_file": "client-key.pem",
    }
    return {key: tmp_path / name for key, name in names.items()}


def lock_key(folder):
    locked = KEY.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, LOCKED)
    (folder / "client-key.pem").write_bytes(locked)


@pytest.mark.parametrize("form", ["two files", "one file", "encrypted", "PKCS #12"])
def test_a_client_certificate_is_shown_in_any_common_form(guarded, certified, tmp_path, form):
    public = (tmp_path / "client.pem").read_bytes()
    if form == "one file":
        (tmp_path / "client.pem").write_bytes(pem(KEY).encode() + public)
    elif form == "PKCS #12":
        packed = pkcs12.serialize_key_and_certificates(
            None, KEY, x509.load_pem_x509_certificate(public), None, LOCKED
        )
        (tmp_path / "client.pem").write_bytes(packed)
    elif form == "encrypted":
        lock_key(tmp_path)
    if form in ("one file", "PKCS #12"):
        del certified["client_key_file"]
    if form in ("encrypted", "PKCS #12"):
        certified["client_key_password"] = "hush"
    with Client(guarded.url, certified) as client:
        assert client.fhir_version == "R4"
    assert guarded.requests[0].certificate["subject"] == ((("commonName", "job"),),)


@pytest.mark.parametrize("password", [None, "wrong"])
def test_a_locked_key_is_an_error_and_never_a_prompt(guarded, certified, pull, tmp_path, password):
    lock_key(tmp_path)
    with pytest.raises(InputError, match="client_key_password_file"):
        pull(guarded.url, certified | {"client_key_password": password})


def test_a_missing_or_foreign_certificate_is_named_as_the_cause(guarded, certified, pull, tmp_path):
    with pytest.raises(InputError, match=r"asks for a client certificate; give source\.client_cert_file"):
        pull(guarded.url, {"ca_file": certified["ca_file"], "retries": 20})
    (tmp_path / "client.pem").write_text(
        certificate("job", KEY, "job", KEY, x509.BasicConstraints(False, None))
    )
    with pytest.raises(InputError, match="refused the client certificate"):
        pull(guarded.url, certified | {"retries": 20})


def test_the_certificate_goes_to_the_token_endpoint_and_to_no_other_host(
    guarded, certified, serve, small_ward, pull, expected, tmp_path
):
    tokens, storage = (serve(small_ward, tls=hospital_tls(tmp_path, ssl.CERT_OPTIONAL)) for _ in range(2))
    authority = Authority(guarded, host=tokens)
    moved = Reply(status=307, headers={"Location": f"{storage.url}/files/Encounter"})
    guarded.fail(lambda request: request.path == "files/Encounter", moved)
    source = certified | {"client_id": "me", "client_secret": "s", "token_url": authority.url}
    assert content(pull(guarded.url, source, pull="export")) == expected
    assert [bool(each.requests[0].certificate) for each in (tokens, storage)] == [True, False]


def python(code, *arguments):
    return [sys.executable, "-S", "-c", f"import sys; {code}", *map(str, arguments)]


@pytest.mark.parametrize(
    "printed",
    ["a;$b", "Bearer a;$b\r", '{"accessToken": "a;$b"}', '{\n"access_token": "a;$b", "expires_in": 60}'],
)
def test_a_command_prints_the_token_and_meets_no_shell(server, printed):
    demand(server, "Bearer a;$b")
    with Client(server.url, {"token_command": python("print(sys.argv[1])", printed)}) as client:
        assert client.fhir_version == "R4"


def test_a_command_in_one_string_is_split_at_spaces_outside_quotes(server):
    demand(server, r"Bearer a\b#|c")
    command = f'"{sys.executable}" -c "import sys; print(sys.argv[1])" a\\b#|c'
    with Client(server.url, {"token_command": command}) as client:
        assert client.fhir_version == "R4"


def test_the_command_runs_again_only_when_its_token_is_refused_or_due(server, tmp_path):
    def offer(token, **more):
        (tmp_path / "token").write_text(json.dumps({"accessToken": token, **more}))

    command = python("print(open(sys.argv[1]).read())", tmp_path / "token")
    with Client(server.url, {"token_command": command}) as client:
        offer("first")
        assert client.sign_in.header() == "Bearer first"
        offer("second", expires_on=int(time.time()))
        assert client.sign_in.header() == "Bearer first"
        demand(server, "Bearer second")
        assert client.fhir_version == "R4"
        offer("third")
        time.sleep(0.85)
        assert client.sign_in.header() == "Bearer third"


@pytest.mark.parametrize(
    ("code", "error", "message"),
    [
        ("print('hush'); sys.exit('hush')", InputError, "ended with status 1"),
        ("pass", InputError, "printed no token"),
        ("print('Updating\\nhush')", InputError, "printed no token"),
        ('print(\'{"secret":"hush"}\')', InputError, "printed no token"),
        ("input('hush')", InputError, "ended with status 1"),
        ("import time; time.sleep(60)", ServerError, r"source\.timeout"),
    ],
)
def test_a_failing_command_is_named_without_anything_that_it_wrote(server, pull, capfd, code, error, message):
    with pytest.raises(error, match=message) as caught:
        pull(source={"token_command": python(code), "timeout": 0.2 if error is ServerError else 60})
    assert "hush" not in f"{caught.value} {capfd.readouterr()}"
    assert not server.requests


def test_a_commands_token_is_hidden_where_the_server_repeats_it(server, pull):
    demand(server, "Bearer right")
    with pytest.raises(InputError, match=r'"Refused Bearer \*\*\*"'):
        pull(source={"token_command": python("print('hush')")})


@pytest.mark.usefixtures("aws")
class TestAws:
    @pytest.mark.parametrize("way", ["search", "export"])
    def test_every_request_and_retry_is_signed(self, server, pull, expected, way):
        def awkward(reply):
            return Reply(
                reply.body
                | {"link": [each | {"url": each["url"] + "&page=a+b/c=="} for each in reply.body["link"]]}
            )

        demand_signature(server, "eu-west-2")
        server.fail(lambda request: request.is_page("MedicationRequest"), awkward)
        server.fail(lambda request: request.is_page("Encounter"), Reply(status=503))
        assert content(pull(source={"aws_region": "eu-west-2"}, since="2000-01-01", pull=way)) == expected

    def test_a_write_is_signed_with_its_body(self, server):
        demand_signature(server, "eu-west-2")
        with Client(server.url, {"aws_region": "eu-west-2"}, "target") as client:
            assert client.request("PUT", "PlanDefinition/p", json={"id": "p"}, allow=(404,)).status == 404

    def test_a_refused_signature_shows_no_secret(self, server, pull, caplog):
        server.fault = lambda request: Reply(outcome(" ".join(map(str, request.headers.values()))), 403)
        with caplog.at_level(logging.DEBUG), pytest.raises(InputError, match="403") as caught:
            pull(source={"aws_region": "eu-west-2"})
        assert not any(secret in f"{caught.value} {caplog.text}" for secret in AWS.values())

    def test_another_host_gets_no_signature(self, server, serve, pull):
        other = serve()
        server.fail(lambda request: True, Reply(status=302, headers={"Location": f"{other.url}/metadata"}))
        pull(source={"aws_region": "eu-west-2"})
        assert not {"Authorization", "X-Amz-Security-Token"} & set(other.requests[0].headers)

    def test_missing_credentials_and_a_missing_extra_are_named(self, pull, monkeypatch):
        for name in AWS:
            monkeypatch.delenv(name)
        with pytest.raises(InputError, match=r"AWS credentials for \[source\] were not found"):
            pull(source={"aws_region": "eu-west-2"})
        monkeypatch.setitem(sys.modules, "botocore.session", None)
        with pytest.raises(InputError, match=r"\[aws\] extra"):
            pull(source={"aws_region": "eu-west-2"})
