"""The real command's drafts on a real server."""

import json
import subprocess
from collections import Counter

import pytest
import requests

from fhir_orderset import plugins
from fhir_orderset.ward import simulate
from orderset_fhir.plans.elements import descendants
from tests.command import COMMAND, command
from tests.plans.results import activated
from tests.publishing.faulty import running
from tests.publishing.weeks import held
from tests.shared_data import shared

QUICK = ["--validate", "off", "--jobs", "1"]


def drafts_in(folder):
    return {path.stem: json.loads(path.read_bytes()) for path in folder.glob("drafts/*.json")}


@pytest.fixture(scope="module")
def ward_source(tmp_path_factory):
    return plugins.ward_writer("fhir")(simulate(), tmp_path_factory.mktemp("ward"))


@pytest.fixture(scope="module")
def ward(hapi, ward_source, tmp_path_factory):
    """The folder of a run on the simulated ward, with revisions."""
    folder = tmp_path_factory.mktemp("out")
    command("run", ward_source, "--out", folder, "--revise", "6", *QUICK)
    return folder


@pytest.fixture(scope="module")
def mimic(hapi, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    command("run", shared("mimic-fhir"), "--out", folder, *QUICK)
    return folder


@pytest.mark.parametrize("run", ["ward", "mimic"])
def test_every_draft_is_valid_and_applies_to_one_order_for_each_line(hapi, run, request):
    folder, base = request.getfixturevalue(run), hapi.empty()
    (cohort,) = json.loads((folder / "result.json").read_bytes())["cohorts"]
    revised = cohort["revision"]["sets"] if run == "ward" else []
    drafts = drafts_in(folder)
    assert drafts.keys() == {each["id"] for each in cohort["sets"] + revised} != set()
    for each in cohort["sets"]:
        read = {line.keys[0]: line.on for line in activated(drafts[each["id"]]).lines}
        assert read == dict.fromkeys(each["on"], True) | dict.fromkeys(each["off"], False)

    command("publish", folder, base)
    requests.put(f"{base}/Patient/p", json={"resourceType": "Patient", "id": "p"}).raise_for_status()
    for name, draft in drafts.items():
        assert hapi.validation_errors(draft) == []
        applied = requests.get(f"{base}/PlanDefinition/{name}/$apply", params={"subject": "Patient/p"}).json()
        orders = Counter(each["resourceType"] for each in applied["contained"])
        lines = Counter(line.kind for line in activated(draft).lines if line.keys)
        # Each further dosage of a line is an order of its own.
        choices = [each for each in descendants(draft) if each.get("groupingBehavior") == "sentence-group"]
        lines["medication"] += sum(len(each["action"]) - 1 for each in choices)
        assert (orders["MedicationRequest"], orders["ServiceRequest"]) == (
            lines["medication"],
            lines["service"],
        )


def test_a_second_run_writes_nothing_and_an_edited_draft_survives_it(hapi, ward, ward_source, tmp_path):
    base = hapi.empty()
    command("publish", ward, base)
    name, draft = held(base).popitem()
    requests.put(f"{base}/PlanDefinition/{name}", json=draft | {"title": "Mine"}).raise_for_status()
    before = held(base)
    command("run", ward_source, "--out", tmp_path, "--revise", "6", "--publish", base, *QUICK)
    assert held(base) == before
    assert before[name]["title"] == "Mine"


def test_a_run_killed_as_it_writes_and_run_again_leaves_each_draft_once(hapi, ward):
    base, landed = hapi.empty(), []

    def relay(method, path, headers, body):
        passed = {key: headers[key] for key in ("If-Match", "Cache-Control") if key in headers}
        answer = requests.request(method, base + path, headers=passed, json=body)
        landed.extend([path] if method == "PUT" else [])
        if len(landed) < 3:
            return answer.status_code, answer.json()
        process.kill()
        return None

    with running() as proxy:
        proxy.serve = relay
        process = subprocess.Popen([COMMAND, "publish", ward, proxy.base], stderr=subprocess.DEVNULL)
        assert process.wait() != 0
    assert len(held(base)) == 3
    command("publish", ward, base)
    versions = {name: each["meta"]["versionId"] for name, each in held(base).items()}
    assert versions == dict.fromkeys(drafts_in(ward), "1")
