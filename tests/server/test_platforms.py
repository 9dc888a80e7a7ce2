"""Each config of docs/sign-in.md, against HAPI or an imitation of its platform."""

import os
import re
import ssl
import sys
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
import requests

from fhir_orderset.runtime.config import load_settings
from orderset_fhir.server import ServerSource
from tests.server.credentials import KEYS, Authority, demand, demand_signature, hospital_tls, pem
from tests.server.extracts import content, from_files
from tests.server.faulty import Reply, outcome, rewrite_manifest

PAGE = (Path(__file__).parents[2] / "docs" / "sign-in.md").read_text("utf-8")
CONFIGS = dict(re.findall(r"(?s)### (\w+).*?```toml\n(.*?)```", PAGE))


@pytest.fixture
def secrets(tmp_path):
    (tmp_path / "secrets").mkdir()
    return tmp_path / "secrets"


@pytest.fixture
def pull_as(tmp_path, workspace):
    """Pulls with a platform's config. Each host that the job would call is replaced by a local one."""

    def read(platform, server, host="", **options):
        config = re.sub(r'(?m)^(\w*url) = ".*"', lambda key: f'{key[1]} = "{host}"', CONFIGS[platform])
        (tmp_path / "job.toml").write_text(config)
        settings = load_settings(tmp_path / "job.toml", **options)
        server.resources += [group | {"id": settings.group} for group in server.of("Group") if settings.group]
        server.first_wait = 0.01
        return content(ServerSource().read(server.url, settings, workspace))

    return read


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Leaves on the PATH only a stand-in for a vendor's program."""

    def program(name, code):
        (tmp_path / name).write_text(f"#!{sys.executable} -S\nimport json, sys\n{code}\n")
        (tmp_path / name).chmod(0o700)
        monkeypatch.setitem(os.environ, "PATH", str(tmp_path))

    return program


def like_an_ehr(server):
    """It has no sets or RequestGroups, searches only by patient, and exports only a Group."""
    server.types = [kind for kind in server.types if "Definition" not in kind and kind != "RequestGroup"]
    server.resources = [each for each in server.resources if each["resourceType"] in server.types]
    server.exports, server.parameters = ["group"], {"patient"}
    server.fail(
        lambda request: (
            request.path.endswith("Request") and "/" not in request.path and "patient" not in request.query
        ),
        Reply(outcome("A patient is required"), 400),
        999,
    )
    return content(from_files(server.resources))


def test_every_platform_has_a_test():
    assert {f"test_{name.lower()}" for name in CONFIGS} <= globals().keys()


def test_hapi(hapi, serve, small_ward, pull_as, secrets, expected):
    base = hapi.holding(small_ward)
    gateway = serve(tls=hospital_tls(secrets, ssl.CERT_REQUIRED))

    def forward(request):
        target = request.target.removeprefix(urlsplit(base).path).removeprefix("/fhir")
        answer = requests.get(base + target, timeout=600)
        return Reply(answer.content, answer.status_code)

    gateway.fault = forward
    assert pull_as("HAPI", gateway) == expected


def test_epic(server, pull_as, secrets):
    (secrets / "key.pem").write_text(pem(KEYS["RS384"]))
    authority = Authority(server)
    expected = like_an_ehr(server)
    assert pull_as("Epic", server) == expected
    assert "client_assertion" in authority.grants[0]
    assert len(server.jobs) == 1


def test_oracle(server, serve, pull_as, secrets):
    (secrets / "client-secret").write_text("s3cret\n")
    tokens = serve()
    authority = Authority(server, host=tokens)
    tokens.fail(
        lambda r: "*" in dict(parse_qsl(r.body.decode()))["scope"], Reply({"error": "invalid_scope"}, 400), 9
    )
    expected = like_an_ehr(server)
    server.fail(
        lambda r: "ServiceRequest" in r.query.get("_type", [""])[0], Reply(outcome("Bad _type"), 400), 99
    )
    assert pull_as("Oracle", server, authority.url) == expected
    assert len(server.jobs) == 1


def test_azure(server, serve, small_ward, pull_as, install, expected):
    install("az", "print(json.dumps({'accessToken': 'blob' if 'storage' in sys.argv[-1] else 'fhir'}))")
    storage = serve(small_ward)
    demand(server, "Bearer fhir")
    demand(storage, "Bearer blob")
    storage.fail(lambda request: "x-ms-version" not in request.headers, Reply(status=409), 99)
    rewrite_manifest(server, storage.url, requiresAccessToken=False)
    assert pull_as("Azure", server, storage.origin, pull="export") == expected


def test_google(server, pull_as, install, expected):
    install("gcloud", "print('ya29.made-up' if sys.argv[1:] == ['auth', 'print-access-token'] else '')")
    demand(server, "Bearer ya29.made-up")
    assert pull_as("Google", server) == expected


@pytest.mark.usefixtures("aws")
def test_aws(server, pull_as, expected):
    demand_signature(server, "us-east-1")
    assert pull_as("AWS", server) == expected
