"""What a pull brings because something points to it: versions of sets, Medications, roles."""

import json
import logging

import pytest

from tests.server.extracts import content, from_files
from tests.server.faulty import Reply, outcome

ORDERS, ROLE = "MedicationRequest", "PractitionerRole"


def plan(name, version, status, *definitions):
    actions = [{"definitionCanonical": each} for each in definitions]
    identity = {"id": f"{name}-{version}", "url": f"urn:{name}", "version": version}
    return {"resourceType": "PlanDefinition", "status": status, "action": actions, **identity}


def activity(name):
    product = {"coding": [{"system": "urn:drugs", "code": name}]}
    identity = {"id": name, "url": f"urn:{name}", "status": "retired"}
    return {"resourceType": "ActivityDefinition", "productCodeableConcept": product, **identity}


@pytest.mark.parametrize("status", ["retired", "draft", "unknown"])
def test_a_set_has_the_lines_of_the_version_that_it_pins(server, pull, status):
    server.resources += [
        plan("outer", "1", "active", "urn:middle|1"),
        plan("middle", "1", status, "urn:inner|1"),
        plan("middle", "2", "active", "urn:new"),
        plan("inner", "1", status, "urn:old"),
        plan("inner", "2", "active", "urn:new"),
        *map(activity, ("old", "new")),
    ]
    expected = content(from_files(server.resources))
    server.resources.append(plan("unrelated", "1", "draft", "urn:new"))
    extract = pull()
    assert content(extract) == expected
    (line,) = next(each for each in extract.current if each.id == "urn:outer").lines
    assert "urn:drugs|old" in line.keys


def test_a_retired_version_lends_its_id_to_the_current_set_and_is_not_current_itself(server, pull):
    server.resources += [plan("a", "1", "retired"), plan("a", "2", "active"), plan("b", "1", "retired")]
    current = {each.id: each for each in pull().current}
    assert "PlanDefinition/a-1" in current["urn:a"].aliases
    assert "urn:b" not in current


def order_of(server, reference, **more):
    """Adds insulin as Medication/7, and an order with this reference."""
    like = next(each for each in server.of(ORDERS) if "medicationReference" in each)
    server.resources += [
        {"resourceType": "Medication", "id": "7", "code": {"text": "insulin seven"}},
        like
        | {"id": "new", "medicationReference": {"reference": reference, "display": "heparin elsewhere"}}
        | more,
    ]


def names(extract):
    return {item.display for item in extract.items} & {"insulin seven", "heparin elsewhere"}


@pytest.mark.parametrize("base", ["https://other.invalid/fhir", "{origin}/another-tenant", "{url}2"])
def test_another_servers_medication_is_not_looked_for_here(server, pull, base):
    order_of(server, base.format(origin=server.origin, url=server.url) + "/Medication/7")
    assert names(pull()) == {"heparin elsewhere"}


@pytest.mark.parametrize(
    "known_by", ["the config", "a proxy's scheme", "fullUrl", "its statement", "its patients"]
)
def test_an_absolute_reference_to_this_server_is_followed(server, pull, known_by):
    base = {"the config": server.url, "a proxy's scheme": server.url.replace("http", "HTTPS")}.get(
        known_by, "http://inner.invalid:8080/r4"
    )
    subject = next(each for each in server.of(ORDERS) if "medicationReference" in each)["subject"][
        "reference"
    ]
    more = {"subject": {"reference": f"{base}/{subject}"}} if known_by == "its patients" else {}
    order_of(server, f"{base}/Medication/7/_history/2", **more)

    def addressed(reply):
        entries = [
            each | {"fullUrl": f"{base}/{ORDERS}/{each['resource']['id']}"} for each in reply.body["entry"]
        ]
        return Reply(json.dumps(reply.body | {"entry": entries}).replace("/", "\\/").encode())

    if known_by == "fullUrl":
        server.fail(lambda request: request.is_page(ORDERS), addressed, 99)
    elif known_by == "its statement":
        server.fail(
            lambda r: r.path == "metadata", lambda r: Reply(r.body | {"implementation": {"url": base}})
        )
    assert names(pull()) == {"insulin seven"}


@pytest.fixture
def clinicians(server):
    """Orders by three Practitioners and by one role. A fourth Practitioner has ordered nothing."""
    requesters = ["Practitioner/ann", f"{server.url}/Practitioner/bob", "Practitioner/cyd", f"{ROLE}/of-dee"]
    others = [each for each in server.resources if not each["resourceType"].startswith("Practitioner")]
    server.resources = [
        each | {"requester": {"reference": requesters[number % 4]}}
        if each["resourceType"].endswith("Request")
        else each
        for number, each in enumerate(others)
    ] + [
        {"resourceType": ROLE, "id": f"of-{name}", "practitioner": {"reference": f"Practitioner/{name}"}}
        for name in ("ann", "bob", "dee", "eve")
    ]


@pytest.mark.usefixtures("clinicians")
class TestRoles:
    @pytest.mark.parametrize("quirk", ["none", "ignored", "no lists", "literal commas"])
    def test_the_requesters_roles_are_pulled_and_no_practitioner(self, server, pull, workspace, quirk):
        def listing(request):
            return "," in request.query.get("practitioner", [""])[0]

        server.ignored = {"practitioner"} if quirk == "ignored" else set()
        if quirk in ("no lists", "literal commas"):
            server.fail(listing, Reply({"resourceType": "Bundle"}, 400 if quirk == "no lists" else 200), 99)
        pull(keep_data=True)
        lines = (workspace / f"{ROLE}.ndjson").read_text().splitlines()
        assert {json.loads(line)["id"] for line in lines} == {"of-ann", "of-bob", "of-dee"}
        assert "Practitioner" not in {request.path.partition("/")[0] for request in server.requests}

    @pytest.mark.parametrize("status", [400, 401, 403, 404, 500])
    def test_any_refusal_is_a_note_and_names_no_clinician(self, server, pull, caplog, status):
        refusal = Reply(outcome("Neither ann nor bob nor of-dee"), status)
        server.fail(lambda request: request.path.startswith(ROLE), refusal, 99)
        with caplog.at_level(logging.DEBUG, "fhir_orderset"):
            extract = pull()
        assert extract.orders_read == len(server.of(ORDERS) + server.of("ServiceRequest"))
        assert any(ROLE in note for note in extract.notes)
        assert not {"ann", "bob", "of-dee"} & set(f"{caplog.text} {extract.notes}".replace('"', " ").split())
        assert status != 500 or "Neither *** nor *** nor ***" in caplog.text

    def test_roles_can_be_skipped(self, server, pull):
        pull(source={"skip": [ROLE]})
        assert not any(request.path.startswith("Practitioner") for request in server.requests)
