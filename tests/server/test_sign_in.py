"""Each way of signing in, against a server that checks it."""

import base64
import ipaddress
import json
import ssl
import time
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qsl

import jwt
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from fhir_orderset.errors import InputError, ServerError
from orderset_fhir.client.client import Client
from tests.server.extracts import content
from tests.server.faulty import Reply, outcome

KEYS = {"RS384": rsa.generate_private_key(65537, 2048), "ES384": ec.generate_private_key(ec.SECP384R1())}
DISCOVERY = ".well-known/smart-configuration"


def pem(key):
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    ).decode()


def basic(pair):
    return f"Basic {base64.b64encode(pair.encode()).decode()}"


def demand(server, header):
    def fault(request):
        sent = request.headers["Authorization"]
        return None if sent == header else Reply(outcome(f"Refused {sent}"), 401)

    server.fault = fault


class Authority:
    """Guards a server with tokens that are each good for a number of requests."""

    def __init__(self, server, *, uses=10**6, life=300, host=None, **discovery):
        self.grants, self.uses = [], {}
        self.url = f"{(host or server).origin}/token"

        def fault(request):
            if request.path == DISCOVERY:
                return Reply({"token_endpoint": self.url, **discovery})
            if request.path == "token":
                self.grants.append(dict(parse_qsl(request.body.decode())))
                self.uses[f"Bearer token-{len(self.grants)}"] = uses
                return Reply(
                    {"access_token": f"token-{len(self.grants)}", "expires_in": life, "scope": "some"}
                )
            if self.uses.get(request.headers["Authorization"], 0) <= 0:
                return Reply(outcome("Token expired"), 401)
            self.uses[request.headers["Authorization"]] -= 1
            return None

        server.fault = (host or server).fault = fault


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


@pytest.mark.parametrize(
    ("role", "version", "scope"),
    [
        ("source", "v1", "system/*.read"),
        ("source", "v2", "system/*.rs"),
        ("target", "v1", "system/PlanDefinition.read system/PlanDefinition.write"),
        ("target", "v2", "system/PlanDefinition.crus"),
    ],
)
def test_the_scope_suits_the_role_and_the_servers_smart_version(server, role, version, scope):
    authority = Authority(server, capabilities=[f"permission-{version}"])
    with Client(
        server.url, {"client_id": "me", "private_key": pem(KEYS["ES384"]), "key_id": "k"}, role
    ) as client:
        assert client.fhir_version == "R4"
    assert authority.grants[0]["scope"] == scope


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
        ({"ca_file": __file__}, "not a readable PEM or DER certificate"),
    ],
)
def test_a_wrong_option_is_named_without_its_value(pull, source, message):
    with pytest.raises(InputError, match=message) as caught:
        pull(source=source)
    assert "hush" not in str(caught.value)


def certificate(subject, key, issuer, issuer_key, extension):
    names = [x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)]) for name in (issuer, subject)]
    now, day = datetime.now(UTC), timedelta(days=1)
    builder = x509.CertificateBuilder(
        *names, key.public_key(), x509.random_serial_number(), now - day, now + day
    )
    signed = builder.add_extension(extension, critical=False).sign(issuer_key, hashes.SHA256())
    return signed.public_bytes(serialization.Encoding.PEM).decode()


def test_a_hospitals_own_authority_is_trusted_only_when_given(serve, small_ward, pull, expected, tmp_path):
    root_key, key = KEYS["RS384"], KEYS["ES384"]
    host = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    (tmp_path / "ca.pem").write_text(
        certificate("CA", root_key, "CA", root_key, x509.BasicConstraints(True, None))
    )
    (tmp_path / "server.pem").write_text(certificate("EHR", key, "CA", root_key, host) + pem(key))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "server.pem")
    server, plain, trusting = serve(small_ward, tls=tls), serve(), {"ca_file": tmp_path / "ca.pem"}

    assert content(pull(server.url, trusting)) == expected
    for url, source in ((server.url, {}), (server.url.replace("127.0.0.1", "localhost"), trusting)):
        with pytest.raises(InputError, match=r"certificate.*source\.ca_file"):
            pull(url, source)

    server.fail(lambda request: True, Reply(status=302, headers={"Location": f"{plain.url}/metadata"}))
    with pytest.raises(ServerError, match="not safe to follow"):
        pull(server.url, trusting)
    assert not plain.requests
