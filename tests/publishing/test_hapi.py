"""A draft's life on a real server."""

import json
from pathlib import Path

import pytest
import requests

from fhir_orderset import read_result
from orderset_fhir.plans import current_sets
from tests.dosage.orders import AWKWARD, read
from tests.plans.results import (
    awkward_lines,
    drafted,
    group,
    laid_out,
    line,
    order,
    plan,
    proposed,
    published,
    result,
    revising,
    ticks,
)
from tests.publishing.weeks import held, publish


def save(base, resource):
    requests.put(f"{base}/PlanDefinition/{resource['id']}", json=resource).raise_for_status()


def test_every_sort_of_line_is_valid_and_comes_back_from_the_server_unchanged(hapi):
    base, lines = hapi.empty(), awkward_lines()
    week = result(proposed("a", lines, comment="A <b>comment</b>"), job="Ward  7 ", simulated=True)
    assert hapi.validation_errors(drafted(week)["a"]) == []
    assert publish(base, week) == {"a": "created"}
    assert publish(base, week) == {"a": "unchanged"}
    stored = held(base)["a"]
    assert stored["meta"]["versionId"] == "1"
    (current,) = current_sets([stored | {"status": "active"}])
    assert [(each.keys[0], each.on) for each in current.lines] == [(each.item, each.on) for each in lines]


def test_sections_choices_cues_and_every_sort_of_dosage_are_valid_and_apply_to_every_line(hapi):
    base = hapi.empty()
    lines = [line(f"drug-{n}", dosage=read(*steps)) for n, (_, steps) in enumerate(AWKWARD)]
    week = result(laid_out("a"), proposed("b", lines))
    assert [hapi.validation_errors(draft) for draft in drafted(week).values()] == [[], []]
    assert [set(publish(base, week).values()) for _ in range(2)] == [{"created"}, {"unchanged"}]
    requests.put(f"{base}/Patient/p", json={"resourceType": "Patient", "id": "p"}).raise_for_status()
    for name, draft in drafted(week).items():
        applied = requests.get(f"{base}/PlanDefinition/{name}/$apply", params={"subject": "Patient/p"}).json()
        orders = [each for each in applied["contained"] if each["resourceType"].endswith("Request")]
        made = [(o.get("medicationCodeableConcept") or o["code"], o.get("dosageInstruction")) for o in orders]
        defined = [
            (d.get("productCodeableConcept") or d["code"], d.get("dosage")) for d in draft["contained"]
        ]
        assert len(made) == len(defined)
        assert all(each in made for each in defined)


def test_a_draft_from_the_first_release_is_updated_in_place(hapi):
    base, stored = hapi.empty(), Path(__file__).parents[2] / "fixtures" / "formats" / "1"
    week = read_result(stored)
    (earlier,) = week.cohorts[0].sets
    save(base, json.loads((stored / "drafts" / f"{earlier.id}.json").read_bytes()))
    week.cohorts[0].revision = None
    for each in earlier.lines:
        each.section = "Medications"
    assert publish(base, week) == {earlier.id: "updated"}
    assert [action["title"] for action in held(base)[earlier.id]["action"]] == ["Medications"]


def test_a_revision_adds_no_error_to_a_published_set(hapi):
    base = hapi.empty()
    for number, current in enumerate(current_sets(published("hl7-r4") + published("cpg-ckd"))):
        first = next(each for each in current.lines if each.keys)
        edits = [("default", line(first.keys[0], not first.on, None)), ("add", line("a"))]
        week = revising(current, *edits, name="revision-" + "abcd"[number], job=f"job{number}")
        ((name, draft),) = drafted(week).items()
        assert len(hapi.validation_errors(draft)) <= len(hapi.validation_errors(current.document))
        assert [publish(base, week) for _ in range(2)] == [{name: "created"}, {name: "unchanged"}]


def test_a_revision_of_a_line_in_an_included_plan_is_valid(hapi):
    inner = plan("inner", group(order("a", id="first"), order("b"), order("c"), selectionBehavior="all"))
    outer = plan("outer", order("b", id="first"), {"definitionCanonical": inner["url"]})
    edits = [("default", line("a", False)), ("remove", line("c")), ("add", line("d"))]
    draft = drafted(revising(current_sets([outer, inner])[1], *edits))["revision"]
    assert hapi.validation_errors(draft) == []


def test_a_set_keeps_its_id_as_it_drifts_and_is_retired_and_brought_back(hapi):
    base = hapi.empty()
    assert publish(base, {"a": "ABCD", "b": "WXYZ"}) == {"a": "created", "b": "created"}
    assert publish(base, {"c": "BCDe"}) == {"a": "updated", "b": "retired"}
    before = held(base)
    assert {name: each["status"] for name, each in before.items()} == {"a": "draft", "b": "retired"}
    assert publish(base, {"c": "BCDe"}) == {"a": "unchanged"}
    assert held(base) == before
    assert publish(base, {"d": "CDEF", "e": "WXY"}) == {"a": "updated", "b": "updated"}
    assert {each["status"] for each in held(base).values()} == {"draft"}


@pytest.mark.parametrize(
    "change",
    [
        lambda draft: draft["action"][0].update(precheckBehavior="no"),
        lambda draft: draft["contained"][0].update(dosage=[{"text": "5 mg"}]),
        lambda draft: draft["text"].update(div=draft["text"]["div"].replace("Asthma", "Wheeze")),
        lambda draft: draft.update(status="active"),
        lambda draft: draft.update(status="retired"),
        None,
    ],
    ids=["default", "dose", "narrative", "activated", "retired", "deleted"],
)
def test_a_draft_that_a_person_has_touched_is_never_written_or_duplicated(hapi, change):
    base = hapi.empty()
    publish(base, {"a": "ABCD"})
    if change:
        draft = held(base)["a"]
        change(draft)
        save(base, draft)
    else:
        requests.delete(f"{base}/PlanDefinition/a").raise_for_status()
    theirs = held(base)
    for week in ({"a": "ABCD"}, {"a": "ABCDE"}, {"b": "ABCe"}):
        assert publish(base, week) == {"a": "left alone"}
    publish(base, {})
    assert held(base) == theirs


def test_two_jobs_do_not_touch_each_others_drafts(hapi):
    base = hapi.empty()
    publish(base, {"a": "ABC"}, job="ward 1")
    assert publish(base, {"b": "ABC"}, job="ward 2") == {"b": "created"}
    assert publish(base, {}, job="ward 1") == {"a": "retired"}
    assert held(base)["b"]["meta"]["versionId"] == "1"


def test_each_activated_revision_is_followed_by_a_new_draft(hapi):
    base = hapi.empty()
    save(base, plan("p", order("a")))
    for code in "bc":
        (current,) = current_sets(held(base).values())
        week = revising(current, ("add", line(code)))
        ((name, action),) = publish(base, week).items()
        assert action == "created"
        assert publish(base, revising(current, ("add", line(code, False)), name="other")) == {name: "updated"}
        save(base, held(base)[name] | {"status": "active"})
        assert publish(base, week) == {name: "left alone"}
    assert [ticks(each) for each in current_sets(held(base).values())] == ["abc"]
