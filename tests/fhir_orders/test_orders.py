import json

import pytest

from fhir_orderset.errors import InputError
from tests.fhir_orders.resources import (
    at,
    coded,
    codes,
    drug,
    encounter,
    medication,
    placed,
    read,
    read_resources,
    ref,
    resource,
    service,
    sets_named,
)

SET = "https://hospital.example/PlanDefinition/asthma"


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"intent": "plan"}, "intent_plan"),
        ({"intent": "proposal"}, "intent_proposal"),
        ({"intent": "option"}, "intent_option"),
        ({"intent": "directive"}, "intent_directive"),
        ({"intent": "reflex-order"}, "intent_reflex_order"),
        ({"intent": "filler-order"}, "intent_filler_order"),
        ({"modifierExtension": [{"url": "urn:negated", "valueBoolean": True}]}, "modifier_extension"),
        (
            {
                "medicationCodeableConcept": None,
                "medicationReference": ref("#m"),
                "contained": [medication("m", coded("b"), modifierExtension=[{"url": "urn:negated"}])],
            },
            "modifier_extension",
        ),
        ({"status": "draft"}, "status_draft"),
        ({"status": "entered-in-error"}, "status_entered_in_error"),
        ({"doNotPerform": True}, "do_not_perform"),
        ({"reportedBoolean": True}, "reported_not_ordered"),
        ({"reportedReference": ref("Patient/ann")}, "reported_not_ordered"),
        ({"reported": True}, "reported_not_ordered"),
        ({"authoredOn": None}, "no_time"),
        ({"authoredOn": "2024-03-05"}, "date_only"),
        ({"authoredOn": "2024-03-05+02:00"}, "date_only"),
        ({"authoredOn": "2024"}, "date_only"),
        ({"medicationCodeableConcept": None}, "no_item"),
        (
            {"medicationCodeableConcept": None, "medicationReference": ref("Medication/x")},
            "medication_not_found",
        ),
    ],
)
def test_what_is_not_a_usable_order_is_counted_under_its_reason(tmp_path, fields, reason):
    extract = read_resources(tmp_path, encounter(), drug("kept", coded("a")), drug("x", coded("b"), **fields))
    assert (codes(extract), extract.dropped, extract.orders_read) == (["a"], {reason: 1}, 2)


def test_an_order_that_was_later_withdrawn_was_still_ordered(tmp_path):
    statuses = ["cancelled", "on-hold", "revoked", "stopped", "unknown"]
    orders = [service(status, status=status, doNotPerform=False) for status in statuses]
    assert codes(read_resources(tmp_path, encounter(), *orders)) == statuses


def child(id_, parent, hours, **fields):
    return service(id_, hours, code=coded("cbc"), basedOn=[ref(f"ServiceRequest/{parent}")], **fields)


def test_a_parent_stands_for_its_children_and_grandchildren(tmp_path):
    extract = read_resources(
        tmp_path,
        encounter(),
        child("instance", "released", 7, intent="instance-order"),
        child("released", "cbc", 6),
        service("cbc", 1, intent="original-order"),
    )
    assert (placed(extract), extract.dropped) == ([("stay", "cbc", 1)], {"child_order": 2})


@pytest.mark.parametrize("parents", [[], [service("cbc", authoredOn=None)]])
def test_the_first_child_stands_for_a_parent_that_is_missing_or_has_no_time(tmp_path, parents):
    extract = read_resources(tmp_path, encounter(), *parents, child("b", "cbc", 9), child("a", "cbc", 3))
    assert placed(extract) == [("stay", "cbc", 3)]


@pytest.mark.parametrize("basis", ["ServiceRequest/plan", "CarePlan/care", "urn:uuid:care"])
def test_orders_based_on_a_plan_each_count(tmp_path, basis):
    orders = [service(f"o{hours}", hours, code=coded("cbc"), basedOn=[ref(basis)]) for hours in (3, 9)]
    assert (
        codes(read_resources(tmp_path, encounter(), service("plan", intent="plan"), *orders)) == ["cbc"] * 2
    )


def test_the_newest_copy_of_a_resource_is_the_one_that_counts(tmp_path):
    old, new = {"lastUpdated": at(1)}, {"lastUpdated": at(2)}
    copies = [
        service("a", meta=new, status="entered-in-error"),
        service("a", meta=old),
        service("b", 3, meta=old),
        service("b", 4, meta=new),
        encounter(start=1, meta=new),
        encounter(start=2, meta=old),
    ]
    for resources in (copies, copies[::-1]):
        extract = read_resources(tmp_path, *resources)
        assert (placed(extract), extract.orders_read) == ([("stay", "b", 3)], 2)


def test_orders_are_told_apart_by_type_and_by_ids_of_any_length_or_none(tmp_path):
    long = "e" * 200
    extract = read_resources(
        tmp_path,
        encounter(),
        service(long + "1"),
        service(long + "2"),
        drug(long + "1", coded("a")),
        drug(None, coded("a")),
        drug(None, coded("a")),
    )
    assert len(extract.orders) == 5


def test_an_order_names_its_set_by_canonical_extension_or_group(tmp_path):
    def group(resource_type, id_, *members, **fields):
        action = [{"action": [{"resource": ref(member)} for member in members]}]
        return resource(
            resource_type, id_, {"instantiatesCanonical": [f"{SET}-{id_}"], "action": action} | fields
        )

    extension = {"url": "http://hl7.org/fhir/StructureDefinition/workflow-instantiatesCanonical"}
    extract = read_resources(
        tmp_path,
        encounter(),
        service("own", instantiatesCanonical=["https://x.example/ActivityDefinition/a", f"{SET}|2#line"]),
        service("extended", extension=[extension | {"valueCanonical": SET}]),
        service("listed", instantiatesCanonical=["ActivityDefinition/a"]),
        service("orchestrated"),
        service("based", basedOn=[ref("RequestGroup/r4")]),
        service("mistaken"),
        service("signed-together", requisition={"value": "1"}),
        group("RequestGroup", "r4", "ServiceRequest/listed", "ServiceRequest/own"),
        group("RequestOrchestration", "r5", "urn:uuid:orchestrated"),
        group("RequestGroup", "wrong", "ServiceRequest/mistaken", status="entered-in-error"),
    )
    assert sets_named(extract) == {
        "own": f"{SET}|2",
        "extended": SET,
        "listed": f"{SET}-r4",
        "orchestrated": f"{SET}-r5",
        "based": f"{SET}-r4",
        "mistaken": None,
        "signed-together": None,
    }


def test_times_without_a_zone_are_in_the_given_one_across_a_clock_change(tmp_path):
    stay = encounter(period={"start": "2024-03-10T01:00:00-05:00"})
    order = service("a", authoredOn="2024-03-10T04:00:00")
    assert placed(read_resources(tmp_path, stay, order, timezone="America/New_York")) == [("stay", "a", 2)]
    with pytest.raises(InputError, match=r"data\.ndjson, line 2: .* no zone.*--timezone"):
        read_resources(tmp_path, stay, order, skip_bad_lines=True)


def test_times_that_all_lack_a_zone_are_read_with_a_note(tmp_path):
    stay = encounter(period={"start": "2024-03-10 01:00"})
    extract = read_resources(tmp_path, stay, service("a", authoredOn="2024-03-10T04:00:00"))
    assert placed(extract) == [("stay", "a", 3)]
    assert "--timezone" in extract.notes[0]


def test_urn_references_in_a_bundle_reach_resources_with_another_id_or_none(tmp_path):
    entries = {
        "urn:uuid:1": {"resourceType": "Patient", "id": "ann"},
        "urn:uuid:2": encounter(subject=ref("urn:uuid:1")),
        "urn:uuid:3": {"resourceType": "Medication", "code": coded("a")},
        "urn:uuid:4": drug(
            None, encounter=ref("urn:uuid:2"), subject=None, medicationReference=ref("urn:uuid:3")
        ),
    }
    entry = [{"fullUrl": url, "resource": each} for url, each in entries.items()] + [{"request": {}}]
    (tmp_path / "b.json").write_text(json.dumps({"resourceType": "Bundle", "entry": entry}, indent=1))
    extract = read(tmp_path / "b.json")
    assert (placed(extract), extract.stays[0].patient) == ([("stay", "a", 1)], "ann")


def starting(text):
    return {"timing": {"repeat": {"boundsPeriod": {"start": text}}}}


@pytest.mark.parametrize(
    "fields",
    [
        {"occurrenceDateTime": at(3)},
        {"occurrencePeriod": {"start": at(3)}},
        {"occurrenceTiming": {"event": [at(5), at(3)]}},
        {"occurrenceTiming": starting(at(3))["timing"]},
        {"dosageInstruction": [starting(at(9)), starting(at(3))]},
        {"effectiveDosePeriod": {"start": at(3)}},
        {"dispenseRequest": {"validityPeriod": {"start": at(3)}}},
        {"authoredOn": "2024-03-05", "occurrenceDateTime": at(3)},
    ],
)
def test_an_order_with_no_time_of_ordering_is_counted_at_its_start_and_that_is_said(tmp_path, fields):
    timed = service("b", 1, occurrenceDateTime=at(7))
    extract = read_resources(
        tmp_path, encounter(), drug("a", coded("a"), **{"authoredOn": None} | fields), timed
    )
    assert placed(extract) == [("stay", "a", 3), ("stay", "b", 1)]
    [note] = extract.notes
    assert note.startswith("Most MedicationRequests have no authoredOn")


def test_a_start_on_another_day_or_a_last_update_is_no_time_of_ordering(tmp_path):
    later = service("a", authoredOn="2024-03-05", occurrenceDateTime=at(40))
    updated = service("b", authoredOn=None, meta={"lastUpdated": at(2)})
    assert read_resources(tmp_path, encounter(), later, updated).dropped == {"date_only": 1, "no_time": 1}


@pytest.mark.parametrize("authored", [None, "2024-03-05"])
def test_a_whole_type_with_no_times_stops_the_run_unless_it_is_to_be_skipped(tmp_path, authored):
    resources = [
        encounter(),
        drug("a", coded("a")),
        *(service(f"s{n}", authoredOn=authored) for n in range(5)),
    ]
    with pytest.raises(InputError, match=r"No ServiceRequest has a time of day.*--skip-bad-lines"):
        read_resources(tmp_path, *resources)
    types = read_resources(tmp_path, *resources, skip_bad_lines=True).order_types
    assert [(t.name, t.read, t.dropped.total()) for t in types] == [
        ("MedicationRequest", 1, 0),
        ("ServiceRequest", 5, 5),
    ]


def test_another_servers_order_is_not_the_local_parent_of_the_same_id(tmp_path):
    bobs = service("7", subject=ref("Patient/bob"), encounter=ref("Encounter/bobs"))
    anns = service("a", basedOn=[ref("https://other.example/ServiceRequest/7")])
    extract = read_resources(tmp_path, encounter(), encounter("bobs", patient="bob"), bobs, anns)
    assert codes(extract) == ["7", "a"]
