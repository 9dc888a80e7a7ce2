import pytest

from tests.fhir_orders.resources import (
    at,
    coded,
    codes,
    drug,
    encounter,
    medication,
    placed,
    read_resources,
    ref,
    resource,
    service,
    sets_named,
)

SET = "https://hospital.example/PlanDefinition/asthma"


def option(id_, **fields):
    return service(id_, **{"intent": "option"} | fields)


def actions(*references):
    return [
        {"resource": ref(each if set(each) & set("/#") else f"ServiceRequest/{each}")} for each in references
    ]


def group(action, id_="g", kind="RequestGroup", **fields):
    usual = {"status": "active", "intent": "order", "instantiatesCanonical": [SET], "authoredOn": at(2)}
    context = {"subject": ref("Patient/ann"), "encounter": ref("Encounter/stay")}
    return resource(kind, id_, usual | context | {"action": action} | fields)


@pytest.mark.parametrize("kind", ["RequestGroup", "RequestOrchestration"])
def test_a_member_takes_its_groups_intent_and_what_else_it_leaves_out(tmp_path, kind):
    extract = read_resources(
        tmp_path,
        encounter(),
        group(actions("whole", "bare"), kind=kind),
        option("whole"),
        option("bare", subject=None, encounter=None, authoredOn=None, occurrenceDateTime=at(9)),
        option("based", basedOn=[ref(f"{kind}/g")]),
        option("stray"),
    )
    assert placed(extract) == [("stay", "bare", 2), ("stay", "based", 1), ("stay", "whole", 1)]
    assert set(sets_named(extract).values()) == {SET}
    assert (extract.dropped, extract.notes) == ({"intent_option": 1}, [])


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"intent": "proposal"}, "intent_proposal"),
        ({"intent": "option"}, "intent_option"),
        ({"status": "draft"}, "status_draft"),
        ({"status": "entered-in-error"}, "status_entered_in_error"),
        ({"modifierExtension": [{"url": "urn:x"}]}, "modifier_extension"),
    ],
)
def test_the_members_of_a_group_that_was_not_ordered_were_not_either(tmp_path, fields, reason):
    assert read_resources(tmp_path, encounter(), group(actions("a"), **fields), option("a")).dropped == {
        reason: 1
    }


@pytest.mark.parametrize(
    ("behaviour", "statuses", "chosen"),
    [
        ("exactly-one", ["active", "revoked"], ["a"]),
        ("exactly-one", ["active", "completed"], ["b"]),
        ("at-most-one", ["active", "active"], []),
        ("at-most-one", ["unknown", "unknown"], []),
        ("any", ["active", "unknown"], ["a"]),
        ("one-or-more", ["active", "completed"], ["a", "b"]),
        ("all", ["revoked", "unknown"], ["a", "b"]),
    ],
)
def test_an_alternative_that_was_not_chosen_is_no_order(tmp_path, behaviour, statuses, chosen):
    choice = group([{"selectionBehavior": behaviour, "action": actions("a", "b")}])
    options = (option(id_, status=status) for id_, status in zip("ab", statuses, strict=True))
    assert codes(read_resources(tmp_path, encounter(), choice, *options)) == chosen


def test_contained_members_are_orders_and_two_groups_may_use_the_same_ids(tmp_path):
    contained = [
        option("1", code=coded("cbc"), subject=None, encounter=None, authoredOn=None),
        option("2", code=coded("cbc"), basedOn=[ref("#1")]),
        drug("3", intent="option", medicationReference=ref("#m")),
        medication("m", coded("salbutamol")),
        group(actions("#3", "#inner"), "inner"),
    ]
    groups = [group(actions("#1", "#2", "#inner"), id_, contained=contained) for id_ in ("g", "h", "h")]
    extract = read_resources(tmp_path, encounter(), *groups)
    assert placed(extract) == [("stay", "cbc", 2)] * 2 + [("stay", "salbutamol", 1)] * 2
    assert (extract.dropped, extract.set_names) == ({"child_order": 2}, [SET])


def test_a_member_that_a_newer_copy_of_its_group_lacks_is_gone(tmp_path):
    old = group(actions("#a", "#b"), contained=[option("a"), option("b")], meta={"lastUpdated": at(1)})
    new = group(actions("#a"), contained=[option("a")], meta={"lastUpdated": at(2)})
    extract = read_resources(tmp_path, encounter(), new, old)
    assert (codes(extract), extract.dropped) == (["a"], {"deleted": 1})


def test_a_group_within_a_group_passes_on_the_outer_ones_intent_and_set(tmp_path):
    inner = group(actions("a"), "inner", intent="option", instantiatesCanonical=None)
    extract = read_resources(tmp_path, encounter(), group(actions("RequestGroup/inner")), inner, option("a"))
    assert sets_named(extract) == {"a": SET}
