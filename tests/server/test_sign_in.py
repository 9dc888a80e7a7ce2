"""Each way of signing in, against a server that checks it."""

import base64
import json
import time
from urllib.parse import parse_qsl

import jwt
import pytest

from fhir_orderset.errors import InputError, ServerError
from fhir_orderset.settings import Settings
from orderset_fhir.client.client import Client
from orderset_fhir.server import ServerSource
from orderset_fhir.ward import GROUP
from tests.server.credentials import KEYS, Authority, demand, hospital_tls, pem
from tests.server.extracts import content
from tests.server.faulty import Reply


def basic(pair):
    return f"Basic {base64.b64encode(pair.encode()).decode()}"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_bearer_token_comes_from_a_file_however_it_was_saved(server, pull, expected, tmp_path, encoding):
    demand(server, "Bearer s3cret")
    (tmp_path / "token").write_bytes("s3cret\r\n".encode(encoding))
    assert content(pull(source={"token_file": tmp_path / "token"})) == expected


def test_a_token_file_is_read_again_when_its_token_is_refused(server, pull, expected, tmp_path):
    def rotate(_):
        (tmp_path / "token").write_text("new")
        demand(server, "Bearer new")
        return Reply(status=401)

    (tmp_path / "token").write_text("old")
    server.fail(lambda request: request.is_page("Encounter"), rotate)
    assert content(pull(source={"token_file": tmp_path / "token"})) == expected


def test_a_password_and_extra_headers_come_from_the_environment(
    server, pull, expected, monkeypatch, tmp_path
):
    demand(server, basic("ann:pä ss"))
    monkeypatch.setenv("EHR_PASSWORD", "pä ss")
    monkeypatch.setenv("EHR_KEY", "b")
    (tmp_path / "headers").write_text("X-C: c:d\n\n")
    headers = {
        "headers": {"X-A": "a"},
        "headers_env": {"X-B": "EHR_KEY"},
        "headers_file": tmp_path / "headers",
    }
    assert content(pull(source={"username": "ann", "password_env": "EHR_PASSWORD", **headers})) == expected
    assert {tuple(r.headers[f"X-{name}"] for name in "ABC") for r in server.requests} == {("a", "b", "c:d")}


@pytest.mark.parametrize("source", [{"token": "wrong-one"}, {"username": "ann", "password": "wrong-one"}])
def test_refused_credentials_are_an_input_error_that_does_not_repeat_them(server, pull, source):
    demand(server, "Bearer right")
    with pytest.raises(InputError, match=r'401 \("Refused \w+ \*\*\*"\); check the credentials'):
        pull(source=source)
    assert len(server.requests) == 1


def test_netrc_is_ignored(server, pull, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login ann password s3cret\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    pull()
    assert {request.headers["Authorization"] for request in server.requests} == {None}


def test_a_token_that_expires_in_mid_run_is_renewed(server, pull, expected):
    authority = Authority(server, uses=5)
    assert content(pull(source={"client_id": "me", "client_secret": "a:b"})) == expected
    assert len(authority.grants) >= 3
    assert server.asked("token", "POST")[0].headers["Authorization"] == basic("me:a%3Ab")


def test_a_token_is_renewed_before_its_time_is_up(server):
    authority = Authority(server, life=1)
    with Client(server.url, {"client_id": "me", "client_secret": "s"}) as client:
        client.search("Encounter")
        before = len(authority.grants)
        time.sleep(0.85)
        client.search("Encounter")
    assert len(authority.grants) > before


def test_the_secret_goes_in_the_form_where_the_server_takes_it_only_there(server, pull):
    authority = Authority(server, token_endpoint_auth_methods_supported=["client_secret_post"])
    pull(source={"client_id": "me", "client_secret": "s", "scope": "all"})
    form = {"grant_type": "client_credentials", "scope": "all", "client_id": "me", "client_secret": "s"}
    assert authority.grants == [form]


def test_a_client_secret_goes_to_another_host_only_if_the_config_names_it(server, serve, pull, expected):
    other = serve()
    authority = Authority(server, host=other)
    source = {"client_id": "me", "client_secret": "s", "headers": {"X-Api-Key": "k3y"}}
    with pytest.raises(InputError, match=r"source\.token_url"):
        pull(source=source)
    assert not other.requests
    assert content(pull(source=source | {"token_url": authority.url})) == expected
    assert "X-Api-Key" not in other.requests[0].headers


@pytest.mark.parametrize("form", ["PEM", "JWKS"])
@pytest.mark.parametrize("algorithm", KEYS)
def test_each_smart_assertion_is_signed_fresh_and_short_lived(
    server, pull, expected, tmp_path, algorithm, form
):
    authority, key = Authority(server, uses=8), KEYS[algorithm]
    server.fail(lambda request: request.path == "token", Reply(status=503))
    jwk = jwt.get_algorithm_by_name(algorithm).to_jwk(key, as_dict=True) | {"kid": "k1"}
    (tmp_path / "key").write_text(pem(key) if form == "PEM" else json.dumps({"keys": [jwk]}))
    source = {
        "client_id": "me",
        "private_key_file": tmp_path / "key",
        "key_id": "k1" if form == "PEM" else None,
    }
    assert content(pull(source=source)) == expected

    forms = [dict(parse_qsl(request.body.decode())) for request in server.asked("token", "POST")]
    tokens = [each["client_assertion"] for each in forms]
    claims = [jwt.decode(t, key.public_key(), [algorithm], audience=authority.url) for t in tokens]
    assert len({each["jti"] for each in claims}) == len(claims) >= 3
    assert all(each["iss"] == each["sub"] == "me" and each["exp"] <= time.time() + 300 for each in claims)
    assert jwt.get_unverified_header(tokens[0]) == {"alg": algorithm, "kid": "k1", "typ": "JWT"}
    assert forms[0]["client_assertion_type"] == "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"


SMART = {"client_id": "me", "private_key": pem(KEYS["ES384"]), "key_id": "k"}
ESSENTIAL = ["Encounter", "MedicationRequest", "ServiceRequest", "Medication"]
OPTIONAL = ["Condition", "RequestGroup", "PlanDefinition", "ActivityDefinition", "PractitionerRole"]


def scopes(kinds, right="read"):
    return sorted(f"system/{kind}.{right}" for kind in kinds)


@pytest.mark.parametrize(
    ("discovery", "asked"),
    [
        ({}, scopes(ESSENTIAL + OPTIONAL)),
        ({"capabilities": ["permission-v2"]}, scopes(ESSENTIAL + OPTIONAL, "rs")),
        ({"scopes_supported": ["openid", *scopes([*ESSENTIAL, "Goal"], "rs")]}, scopes(ESSENTIAL, "rs")),
        ({"scopes_supported": scopes(ESSENTIAL), "capabilities": ["permission-v2"]}, scopes(ESSENTIAL)),
        ({"scopes_supported": ["launch", "system/*.read"]}, scopes("*")),
    ],
)
def test_scopes_are_asked_type_by_type_as_far_as_the_server_lists_them(server, pull, discovery, asked):
    authority = Authority(server, **discovery)
    pull(source=SMART)
    assert [sorted(grant["scope"].split()) for grant in authority.grants] == [asked]


def test_the_scopes_follow_the_job_and_the_servers_version(server, pull):
    authority, server.version = Authority(server), "5.0.0"
    server.types.append("RequestOrchestration")
    pull(source=SMART | {"skip": ["Condition", "PlanDefinition", "PractitionerRole"]}, group=GROUP)
    assert sorted(authority.grants[-1]["scope"].split()) == scopes(
        [*ESSENTIAL, "Group", "RequestOrchestration"]
    )


@pytest.mark.parametrize("allowed", [scopes(ESSENTIAL), scopes("*")])
def test_refused_scopes_give_way_to_the_essential_ones_and_then_the_wildcard(server, pull, expected, allowed):
    def too_many(request):
        return (
            request.path == "token"
            and sorted(dict(parse_qsl(request.body.decode()))["scope"].split()) != allowed
        )

    authority = Authority(server, uses=8)
    server.fail(too_many, Reply({"error": "invalid_scope"}, 400), 2)
    assert content(pull(source=SMART)) == expected
    assert [sorted(grant["scope"].split()) for grant in authority.grants] == [allowed] * len(authority.grants)
    assert len(authority.grants) > 1


@pytest.mark.parametrize(
    ("version", "scope"),
    [("v1", "system/PlanDefinition.read system/PlanDefinition.write"), ("v2", "system/PlanDefinition.crus")],
)
def test_a_target_is_asked_only_for_plan_definitions(server, version, scope):
    authority = Authority(server, capabilities=[f"permission-{version}"])
    ServerSource().check(server.url, Settings(publish=server.url, target=SMART))
    assert [grant["scope"] for grant in authority.grants] == [scope]


def test_a_refused_grant_quotes_the_reason_and_not_the_secret(server, pull):
    Authority(server)
    refusal = {"error": "invalid_client", "error_description": "hush is wrong"}
    server.fail(lambda request: request.path == "token", Reply(refusal, 400))
    with pytest.raises(InputError, match=r"Signing in failed.*invalid_client; \*\*\* is wrong"):
        pull(source={"client_id": "me", "client_secret": "hush"})


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"tokn": "hush"}, "source.tokn is wrong: there is no such key"),
        ({"token": "hush", "password": "hush"}, "only one of token and password"),
        ({"password": "hush"}, "password needs username"),
        ({"client_id": "me"}, "client_id needs"),
        ({"token_env": "hush"}, "source.token_env names is not set"),
        ({"token_file": "hush"}, "source.token_file names does not exist"),
        ({"token": "hush\nhush"}, "not one line"),
        ({"token": " "}, "is empty"),
        ({"headers": {"X-Key": "hush\r\nX: y"}}, "one-line ASCII value"),
        ({"concurrency": "hush"}, "source.concurrency is wrong"),
        ({"client_id": "me", "private_key": "hush", "key_id": "k"}, "not an unencrypted RSA or P-384"),
        ({"client_id": "me", "private_key": pem(KEYS["ES384"])}, "source.key_id"),
        ({"client_id": "me", "client_secret": "hush"}, "source.token_url"),
        ({"token": "hush", "token_command": ["hush"]}, "only one of token and token_command"),
        ({"token_command": []}, "source.token_command is wrong"),
        ({"token_command": 'echo "hush'}, "source.token_command is wrong"),
        ({"token_command": ["hush"]}, "cannot be found or started"),
        ({"client_key_file": "hush"}, "needs client_cert_file"),
        ({"client_cert_file": "hush"}, "client certificate of .source. cannot be used"),
        ({"trusted_hosts": ["*.hush.invalid"]}, "no wildcard"),
        ({"parameters": ["hush"]}, "source.parameters is wrong"),
        ({"storage": {"token": "hush"}}, r"\[source.storage\] needs url"),
        ({"storage": {"url": "http://127.0.0.1", "tokn": "hush"}}, "source.storage.tokn is wrong"),
        ({"ca_file": __file__}, "not a readable PEM or DER certificate"),
    ],
)
def test_a_wrong_option_is_named_without_its_value(pull, source, message):
    with pytest.raises(InputError, match=message) as caught:
        pull(source=source)
    assert "hush" not in str(caught.value)


def test_a_hospitals_own_authority_is_trusted_only_when_given(serve, small_ward, pull, expected, tmp_path):
    server, plain = serve(small_ward, tls=hospital_tls(tmp_path)), serve()
    trusting = {"ca_file": tmp_path / "hospital-ca.pem"}

    assert content(pull(server.url, trusting)) == expected
    for url, source in ((server.url, {}), (server.url.replace("127.0.0.1", "localhost"), trusting)):
        with pytest.raises(InputError, match=r"certificate.*source\.ca_file"):
            pull(url, source)

    server.fail(lambda request: True, Reply(status=302, headers={"Location": f"{plain.url}/metadata"}))
    with pytest.raises(ServerError, match="not safe to follow"):
        pull(server.url, trusting)
    assert not plain.requests
