"""The three ways against a real HAPI FHIR server."""

import json
import os
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest

from fhir_orderset.settings import Settings
from fixtures.hapi.loading import GROUP, ndjson_resources, ward_resources
from fixtures.hapi.process import RUNNING
from orderset_fhir.server import ServerSource
from tests.server.command import drafts, finished, start, wait_until
from tests.server.extracts import content, from_files, orders
from tests.shared_data import shared

WAYS = {"search": {}, "patients": {"group": GROUP}, "export": {}}
WINDOW = {"since": "2150-03-01", "until": "2150-03-31"}


def sets(out):
    return json.loads((out / "result.json").read_text())["cohorts"][0]["sets"]


@pytest.fixture(scope="module")
def mimic():
    """A quarter of the patients, since HAPI takes minutes to load and serve them all."""
    every = list(ndjson_resources(shared("mimic-fhir")))
    kept = sorted(f"Patient/{each['id']}" for each in every if each["resourceType"] == "Patient")[::4]
    own = [each for each in every if each.get("subject", {}).get("reference") in kept]
    return own + [
        each for each in every if each["resourceType"] in ("Medication", "Location", "Organization")
    ]


@pytest.fixture(scope="module")
def mimic_base(hapi, mimic):
    return hapi.holding(mimic)


@pytest.fixture(scope="module")
def mimic_from_files(mimic, tmp_path_factory):
    source, out = tmp_path_factory.mktemp("source") / "mimic.ndjson", tmp_path_factory.mktemp("files")
    source.write_text("\n".join(map(json.dumps, mimic)))
    finished(start("run", source, out=out))
    return out


@pytest.mark.parametrize("way", WAYS)
def test_each_way_gives_the_same_sets_as_the_mimic_files(mimic_base, mimic_from_files, tmp_path, way):
    finished(start("run", mimic_base, out=tmp_path, pull=way, **WAYS[way]))
    assert sets(tmp_path) == sets(mimic_from_files) != []
    assert drafts(tmp_path) == drafts(mimic_from_files)
    assert not list(tmp_path.rglob("*.ndjson"))


@pytest.fixture(scope="module")
def ward_base(hapi, small_ward):
    return hapi.holding(small_ward)


@pytest.mark.parametrize("way", WAYS)
def test_each_way_brings_the_wards_diagnoses_current_sets_and_their_use(ward_base, expected, workspace, way):
    assert content(ServerSource().read(ward_base, Settings(pull=way, group=GROUP), workspace)) == expected


def encounter(name, start, end, code="IMP", **more):
    period = {"period": {"start": f"2150-{start}:00:00Z", "end": f"2150-{end}:00:00Z"}} if start else {}
    subject = {"reference": "Patient/p"}
    return {
        "resourceType": "Encounter",
        "id": name,
        "class": {"code": code},
        "subject": subject,
        **period,
        **more,
    }


def order(name, time, during, **more):
    return {
        "resourceType": "MedicationRequest",
        "id": name,
        "status": "active",
        "intent": "order",
        "subject": {"reference": "Patient/p"},
        "encounter": {"reference": f"Encounter/{during}"},
        "authoredOn": f"2150-{time}:00:00Z",
        "medicationCodeableConcept": {"text": name},
        **more,
    }


@pytest.fixture(scope="module")
def edges(hapi):
    """Stays on the first and last hour of a window, with all that reaches over its edges."""
    resources = [
        encounter("long-ago", "01-01T00", "01-05T00"),
        encounter("emergency", "02-28T01", "03-01T00", "EMER"),
        encounter("first", "03-01T00", "03-03T00"),
        encounter("last", "03-31T23", "05-20T00"),
        encounter("undated-unit", None, None, partOf={"reference": "Encounter/last"}),
        order("irrelevant", "01-02T00", "long-ago"),
        order("standing", "01-03T00", "long-ago"),
        order("child", "03-01T05", "first", basedOn=[{"reference": "MedicationRequest/standing"}]),
        order("before", "02-28T02", "emergency"),
        order("after", "04-01T22", "undated-unit"),
    ]
    return hapi.holding(resources), resources


@pytest.mark.parametrize("way", WAYS)
def test_a_window_loses_nothing_that_reaches_over_its_edges(edges, workspace, way):
    base, resources = edges
    extract = ServerSource().read(base, Settings(pull=way, **WAYS[way], **WINDOW), workspace)
    in_window = [each for each in orders(extract) if each[0] != "long-ago"]
    assert in_window == [each for each in orders(from_files(resources)) if each[0] != "long-ago"]
    assert [each[:2] for each in in_window] == [("first", -22), ("last", 23)]
    assert extract.orders_read == 4


def test_a_window_on_mimic_pulls_less_and_keeps_every_order_in_the_intervals(mimic, mimic_base, workspace):
    first, last = (datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (2150, 2161))

    def in_window(extract):
        stays = {stay for stay in extract.stays if first <= stay.admitted < last}
        ids = {stay.id for stay in stays}
        return stays, [each[:2] for each in orders(extract) if each[0] in ids and -24 <= each[1] <= 24]

    files = from_files(mimic)
    pulled = ServerSource().read(mimic_base, Settings(since="2150-01-01", until="2160-12-31"), workspace)
    assert in_window(pulled) == in_window(files)
    assert 100 < pulled.orders_read < files.orders_read / 2


def test_a_pull_that_is_killed_resumes_and_gives_the_same_drafts(mimic_base, mimic_from_files, tmp_path):
    def spooled():
        return sum(path.stat().st_size for path in tmp_path.rglob("MedicationRequest.ndjson"))

    killed = start("run", mimic_base, out=tmp_path)
    wait_until(lambda: spooled() > 1_000_000, killed)
    killed.kill()
    killed.communicate()
    assert not (tmp_path / "result.json").exists()

    assert "Resuming an interrupted pull" in finished(start("run", mimic_base, out=tmp_path))
    assert drafts(tmp_path) == drafts(mimic_from_files)


def test_the_documented_command_serves_the_simulated_ward(hapi, workspace):
    with subprocess.Popen(
        [sys.executable, "-m", "fixtures.hapi", "--stays", "20"],
        cwd=Path(__file__).parents[2],
        env=os.environ | {RUNNING: hapi.root},
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            base = next(line for line in process.stdout if "fhir-orderset run" in line).split()[2]
        finally:
            process.kill()
    assert content(ServerSource().read(base, Settings(), workspace)) == content(
        from_files(ward_resources(stays=20))
    )


@pytest.mark.parametrize("way", WAYS)
def test_a_window_of_whole_stays_brings_late_and_undated_orders_and_their_clinicians_roles(
    hapi, workspace, way
):
    undated = order("undated", "03-02T00", "long", requester={"reference": "PractitionerRole/of-bob"})
    undated["dispenseRequest"] = {"validityPeriod": {"start": undated.pop("authoredOn")}}
    other = {"subject": {"reference": "Patient/other"}}
    resources = [
        encounter("long", "03-01T00", "05-20T00"),
        encounter("later", "07-01T00", "07-05T00", **other),
        order("late", "05-19T00", "long", requester={"reference": "Practitioner/ann"}),
        order("unneeded", "07-02T00", "later", requester={"reference": "Practitioner/eve"}, **other),
        undated,
    ]
    for name in ("ann", "bob", "eve"):
        whose = {"reference": f"Practitioner/{name}"}
        resources += [{"resourceType": "PractitionerRole", "id": f"of-{name}", "practitioner": whose}]
        resources += [{"resourceType": "Practitioner", "id": name}]
    hurried = {"source": {"retries": 0}}  # A partitioned HAPI answers `:missing` with 500.
    settings = Settings(pull=way, demand="sittings", keep_data=True, **hurried, **WAYS[way], **WINDOW)
    ServerSource().read(hapi.holding(resources), settings, workspace)
    pulled = {each["id"] for each in ndjson_resources(workspace)}
    needed = {"long", "late", "undated", "of-ann", "of-bob"}
    assert pulled == needed | ({"later", "unneeded", "of-eve"} if way == "export" else set())
