import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fhir_orderset.errors import InputError
from orderset_fhir.plans import current_sets
from orderset_fhir.plans.elements import descendants
from tests.plans.results import LOCAL, activity, group, order, plan, published, ticks

RXNORM = "http://www.nlm.nih.gov/research/umls/rxnorm"


def only(*resources):
    (current,) = current_sets(resources)
    return current


def pointing(reference):
    return {"definitionCanonical": reference}


@pytest.mark.parametrize("release", ["hl7-r4", "hl7-r4b", "hl7-r5"])
def test_the_cardiology_set_reads_the_same_in_every_release(release):
    (current,) = [each for each in current_sets(published(release)) if "Chest Pain" in each.title]
    low, high, nitro = (each for each in current.lines if each.keys)
    assert [each.keys for each in (low, high, nitro)] == [
        (f"{RXNORM}|{code}",) for code in ("866426", "866435", "316365")
    ]
    assert low.choices == high.choices != nitro.choices != ()
    assert [each.problem for each in current.lines if not each.keys] == [
        "its definition names no product or code",
        *["it is defined by a Questionnaire, which is not an order"] * 2,
        "its definition #amlodipinePrescription was not found",
    ]


def test_a_published_draft_with_separate_definitions_is_read_and_its_text_lines_are_named():
    current = only(*published("cpg-ckd"))
    assert (len(current.lines), sum(bool(each.keys) for each in current.lines)) == (12, 7)
    assert any(each.keys[1:] == ("http://loinc.org|24323-8",) for each in current.lines)
    assert all(each.problem for each in current.lines if "Oral Tablet" in each.display)
    assert {each.kind for each in current.lines if each.keys} == {"service"}


def test_published_sets_with_no_type_are_read():
    zika, _, options = current_sets(published("hl7-r4"))
    assert zika.lines[0].keys == ("http://example.org/questionnaires|zika-virus-exposure-assessment",)
    assert [(each.keys, each.on) for each in options.lines] == [((f"Medication {n}",), True) for n in (1, 2)]


def test_a_rule_is_no_order_set_unless_that_is_its_second_type():
    *definitions, rule = published("cpg-chf")
    assert current_sets([*definitions, rule]) == []
    rule["type"]["coding"].append({"code": "order-set"})
    keys = [key.rpartition("|")[2] for each in only(*definitions, rule).lines for key in each.keys]
    assert keys == ["lasix-iv", "lasix-po"]


@pytest.mark.parametrize(
    ("behaviour", "expected"),
    [
        ({}, "abCd"),
        ({"precheckBehavior": "yes"}, "ABCd"),
        ({"selectionBehavior": "all"}, "ABCd"),
        ({"selectionBehavior": "all", "precheckBehavior": "no"}, "abCd"),
        ({"selectionBehavior": "exactly-one", "precheckBehavior": "yes"}, "abCd"),
    ],
)
def test_a_line_takes_its_groups_default_unless_it_has_its_own(behaviour, expected):
    own = [order("c", precheckBehavior="yes"), order("d", precheckBehavior="no")]
    assert ticks(only(plan("p", group(order("a"), group(order("b")), *own, **behaviour)))) == expected


def test_being_required_is_inherited():
    must = group(order("a"), order("b", requiredBehavior="could"), requiredBehavior="must")
    others = [order("c", requiredBehavior="must-unless-documented"), order("d")]
    current = only(plan("p", must, *others, group(order("e"), selectionBehavior="all")))
    assert [each.display for each in current.lines if each.required] == ["a", "c", "e"]


def test_a_line_is_in_every_one_choice_group_around_it():
    inner = group(order("b"), order("c"), selectionBehavior="exactly-one")
    current = only(plan("p", group(order("a"), inner, selectionBehavior="at-most-one"), order("d")))
    assert [each.choices for each in current.lines] == [("0",), ("0", "0.1"), ("0", "0.1"), ()]


@pytest.mark.parametrize(
    ("reference", "expected"),
    [
        ("https://other.test/x", "new"),
        ("https://other.test/x|1.9.0", "old"),
        ("https://other.test/x|1.9", "old"),
        ("https://other.test/x|3", ""),
        ("ActivityDefinition/old", "old"),
        ("https://server.test/fhir/ActivityDefinition/old/_history/2", "old"),
        ("urn:uuid:old", "old"),
        ("#old", ""),
    ],
)
def test_every_form_of_reference_finds_its_definition_or_is_reported(reference, expected):
    versions = {"new": "1.10.0", "old": "1.9.0"}
    definitions = [activity(code, url="https://other.test/x", version=v) for code, v in versions.items()]
    current = only(plan("p", pointing(reference)), *definitions)
    assert ticks(current) == expected
    assert bool(current.lines[0].problem) == (not expected)


def test_included_plans_inherit_and_a_cycle_ends_in_a_problem():
    inner = plan("inner", order("b"), pointing("PlanDefinition/outer"))
    outer = plan("outer", order("a"), pointing(inner["url"]) | {"precheckBehavior": "yes"})
    current = current_sets([outer, inner])[1]
    assert ticks(current) == "aB"
    assert "leads back" in current.lines[-1].problem


def test_plans_that_include_each_other_without_bound_are_refused():
    plans = [plan(f"p{n}", *[pointing(f"PlanDefinition/p{n + 1}")] * 2) for n in range(40)]
    with pytest.raises(InputError, match="p0 unfolds to more than 20,000 actions"):
        current_sets(plans)


@pytest.mark.parametrize(
    ("reference", "keys"),
    [
        ({"reference": "Medication/coded"}, (f"{RXNORM}|1", f"{LOCAL}|2", f"{LOCAL}/names|Heparin")),
        ({"reference": "Medication/mixed"}, ("Heparin + Saline",)),
        ({"reference": "Medication/absent", "display": "Heparin"}, ("Heparin",)),
        ({"reference": "Medication/absent"}, ()),
    ],
)
def test_a_product_reference_names_all_that_identifies_the_medication(reference, keys):
    codings = [{"system": RXNORM, "code": "1", "display": "Heparin"}, {"system": LOCAL, "code": 2}]
    coded = {"id": "coded", "code": {"coding": codings}}
    coded["identifier"] = [{"system": f"{LOCAL}/names", "value": "Heparin"}]
    parts = [{"item": {"concept": {"text": "Saline"}}}, {"itemReference": {"reference": "Medication/coded"}}]
    medications = [
        {"resourceType": "Medication", **each} for each in (coded, {"id": "mixed", "ingredient": parts})
    ]
    definition = {"resourceType": "ActivityDefinition", "id": "a", "productReference": reference}
    (read,) = only(plan("p", order("a"), contained=[definition]), *medications).lines
    assert (read.keys, read.kind, bool(read.problem)) == (keys, "medication", not keys)


def test_a_prohibition_is_not_an_order():
    (read,) = only(plan("p", order("a"), contained=[activity("a", doNotPerform=True)])).lines
    assert (read.keys, read.problem) == ((), "it says what not to do")


def test_the_active_newest_version_counts_and_answers_to_the_others_names():
    versions = [("a", "1.9", "active"), ("b", "1.10", "active"), ("c", "1.10-beta", "active")]
    versions += [("d", "2", "draft"), ("e", "3", "retired")]
    plans = [plan(code, order(code), url="urn:x", version=v, status=status) for code, v, status in versions]
    assert only(*plans) == only(*reversed(plans))
    assert (ticks(only(*plans)), only(*plans).version) == ("b", "1.10")
    assert "PlanDefinition/a" in only(*plans).aliases
    assert current_sets(plans[-1:]) == []


def test_a_title_that_two_sets_share_names_neither():
    first, second = current_sets(plan(name, order("a"), title="Sepsis", name=name.upper()) for name in "pq")
    assert "Sepsis" not in first.aliases | second.aliases
    assert "P" in first.aliases


def test_a_set_is_the_same_from_a_server_as_from_a_file():
    stored = {"meta": {"versionId": "3", "lastUpdated": "2026-01-01T00:00:00Z"}}
    assert only(plan("p", order("a"), **stored)) == only(plan("p", order("a")))


@given(st.data())
@settings(derandomize=True, deadline=None, max_examples=300)
def test_no_misshapen_element_crashes_the_reader(data):
    outer = plan("p", group(order("a"), pointing("PlanDefinition/q")), type={"coding": [{"code": "x"}]})
    resources = [outer, plan("q", order("b"), identifier=[{"value": "Q"}], meta={"tag": [{"code": "t"}]})]
    node = data.draw(st.sampled_from(list(descendants(resources))))
    junk = st.sampled_from([None, 3, "", "#", "x|", [], {}, [None], ["x"], [[{}]], {"reference": 1}, True])
    node[data.draw(st.sampled_from(sorted(node)))] = data.draw(junk)
    for current in current_sets(resources):
        assert current.id
        assert all(bool(each.keys) != bool(each.problem) for each in current.lines)
