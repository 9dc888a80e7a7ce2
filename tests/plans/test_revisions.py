import json
from copy import deepcopy

import pytest
from fhir.resources.plandefinition import PlanDefinition as PlanR5
from fhir.resources.R4B.plandefinition import PlanDefinition as PlanR4
from hypothesis import given, settings
from hypothesis import strategies as st

from fhir_orderset.records import CurrentLine, CurrentSet
from orderset_fhir.plans import current_sets
from orderset_fhir.plans.elements import pruned
from tests.plans.results import (
    LOCAL,
    activated,
    activity,
    drafted,
    group,
    line,
    order,
    plan,
    proposed,
    published,
    result,
    revising,
    ticks,
)

RXNORM = "http://www.nlm.nih.gov/research/umls/rxnorm"


def revised(resources, *edits, **options):
    """The draft that revises the first of the resources."""
    name = resources[0].get("url") or resources[0]["id"]
    (current,) = [each for each in current_sets(resources) if each.id == name]
    return drafted(revising(current, *edits), **options)["revision"]


def cardiology(release):
    return next(each for each in published(release) if each["id"] == "example-cardiology-os")


def test_a_revision_is_a_new_version_that_names_its_predecessor_and_keeps_the_rest():
    before = cardiology("hl7-r4")
    after = revised([before], ("remove", line("866426", system=RXNORM)), ("add", line("a")))
    assert (after["url"], after["status"], after["version"][:5]) == (before["url"], "draft", "0.2-r")
    predecessor, *artifacts = after["relatedArtifact"]
    assert (predecessor["type"], predecessor["resource"]) == ("predecessor", f"{before['url']}|0.1")
    assert artifacts[:-2] == before["relatedArtifact"]
    assert [each["label"] for each in artifacts[-2:]] == ["Remove 866426", "Add A, pre-ticked"]
    changed = {key for key in before if before[key] != after.get(key)}
    assert changed <= {
        "id",
        "meta",
        "text",
        "status",
        "date",
        "version",
        "relatedArtifact",
        "action",
        "contained",
    }
    assert "date" not in after
    expected = deepcopy(before["action"])
    del expected[0]["action"][1]["action"][1]["action"][0]
    assert after["action"][:-1] == expected
    assert pruned(after["contained"][:-1]) == [each for each in before["contained"] if "25" not in each["id"]]


@pytest.mark.parametrize(("source", "release", "model"), [("hl7-r4", "R5", PlanR5), ("hl7-r5", "R4", PlanR4)])
def test_a_set_from_one_release_is_revised_in_the_other_as_hl7_wrote_it_there(source, release, model, caplog):
    twins = {each["id"]: each for each in published(f"hl7-{release.lower()}")}
    for name in ("example-cardiology-os", "options-example"):
        after = revised([each for each in published(source) if each["id"] == name], fhir_version=release)
        model.model_validate(after)
        assert pruned(after["contained"]) == twins[name]["contained"]
        assert json.dumps(after["action"]).count("targetId") == json.dumps(twins[name]).count("targetId")
    assert not caplog.records


def test_what_the_other_release_cannot_hold_is_named(caplog):
    before = plan("p", order("a", timingPeriod={"start": "2020"}, code=[{"text": "x"}]))
    after = revised([before], fhir_version="R5")
    assert after["action"] == [order("a", code={"text": "x"})]
    assert "PlanDefinitionAction.timingPeriod" in after["text"]["div"]
    assert "PlanDefinitionAction.timingPeriod" in caplog.text


def test_a_removal_leaves_no_empty_group_and_no_dangling_link():
    link = {"relatedAction": [{"actionId": "first", "relationship": "after"}]}
    before = plan("p", group(group(order("a", id="first")), title="Heading"), order("b", **link), order("a"))
    after = revised([before], ("remove", line("a")))
    assert (after["action"], after["contained"]) == ([order("b")], [activity("b")])


def test_an_inherited_default_is_changed_on_the_line_alone():
    after = revised(
        [plan("p", group(order("a"), order("b"), precheckBehavior="yes"))], ("default", line("a", False))
    )
    assert after["action"] == [group(order("a", precheckBehavior="no"), order("b"), precheckBehavior="yes")]


def test_a_group_that_is_taken_whole_does_not_contradict_an_unticked_line():
    after = revised(
        [plan("p", group(order("a"), order("b"), selectionBehavior="all"))], ("default", line("a", False))
    )
    assert after["action"][0]["selectionBehavior"] == "any"
    assert ticks(activated(after)) == "aB"
    assert activated(after).lines[1].required


def test_an_item_on_two_alternative_lines_is_pre_ticked_once():
    before = plan("p", group(order("a"), order("a"), selectionBehavior="at-most-one"))
    assert ticks(activated(revised([before], ("default", line("a"))))) == "Aa"


def test_an_included_plan_is_copied_in_only_where_it_is_edited():
    edited = plan("edited", order("a", id="first"), order("b"), order("c"), title="Labs")
    edited["contained"][1] = activity("x", id="b")  # The outer plan has a #b of its own.
    kept = plan("kept", order("d"))
    includes = [{"definitionCanonical": each["url"], "precheckBehavior": "yes"} for each in (edited, kept)]
    outer = plan("outer", order("b", id="first"), *includes)
    after = revised([outer, edited, kept], ("remove", line("c")), ("default", line("a", False)))
    assert ticks(activated(after, edited, kept)) == "baXD"
    assert after["action"][2] == includes[1]
    assert after["action"][1]["title"] == "Labs"
    assert after["action"][1]["action"][0]["id"] != "first"
    assert len({each["id"] for each in after["contained"]}) == len(after["contained"]) == 3


def test_a_set_from_a_table_is_revised_from_its_audit():
    lines = (
        CurrentLine("a", ("a",), on=True, place="row 2"),
        CurrentLine("b", ("b",), on=True, choices=("steroid",), place="row 3"),
        CurrentLine("c", ("c",), choices=("steroid",)),
        CurrentLine("d", (f"{LOCAL}|d",), on=True, required=True),
        CurrentLine("Call the family", ()),
    )
    edits = [("remove", line("a", True, None)), ("default", line("b", False, None)), ("add", line("e"))]
    revision = revising(CurrentSet("Asthma", "Asthma", lines), *edits, never_ordered=[f"{LOCAL}|d"])
    after = drafted(revision)["revision"]
    PlanR4.model_validate(after)
    assert ticks(activated(after)) == "bcDE"
    b, c, d, call, _ = activated(after).lines
    assert b.choices == c.choices != ()
    assert (d.required, call.display) == (True, "Call the family")
    assert after["relatedArtifact"][0] == {"type": "predecessor", "display": "Asthma"}


@pytest.mark.parametrize("url", ["urn:x", None])
@pytest.mark.parametrize("version", [None, "9", "1.9", "v2", "2024-01-31", "spring", "1.0-beta"])
def test_an_activated_revision_takes_its_predecessors_place(url, version):
    before = plan("p", order("a"), url=url, version=version)
    after = revised([before], ("add", line("b")))
    assert [ticks(each) for each in current_sets([before, after])] == ["a"]
    assert [ticks(each) for each in current_sets([before, after | {"status": "active"}])] == ["aB"]


def test_our_own_draft_can_be_revised_again_and_again():
    versions = [drafted(result(proposed("s", "AB")))["s"] | {"status": "active"}]
    for edit in [("remove", line("a")), ("add", line("a", False)), ("default", line("b", False))]:
        versions.insert(0, revised(versions, edit) | {"status": "active"})
    assert [ticks(each) for each in current_sets(versions)] == ["ba"]
    assert versions[0]["version"].startswith("0.1.3-r")
    assert [each["type"] for each in versions[0]["relatedArtifact"]] == ["predecessor", "justification"]
    assert sum(each["url"].endswith("/draft") for each in versions[0]["extension"]) == 1


def test_two_jobs_never_give_one_url_the_same_version():
    (current,) = current_sets([plan("p", order("a"))])
    drafts = [drafted(revising(current, ("add", line("b")), job=job))["revision"] for job in ("one", "two")]
    assert drafts[0]["version"] != drafts[1]["version"]


def test_a_narrative_that_the_hospital_wrote_is_kept():
    text = {"status": "additional", "div": '<div xmlns="http://www.w3.org/1999/xhtml">Page the fellow</div>'}
    after = revised([plan("p", order("a"), text=text)], ("add", line("b")))
    assert "Page the fellow" in after["text"]["div"]
    assert "Add B, pre-ticked" in after["text"]["div"]


@given(st.data())
@settings(derandomize=True, deadline=None, max_examples=200)
def test_edits_anywhere_in_any_tree_change_just_their_own_lines(data):
    codes, plans = iter("abcdefghijklmnopqrstuvwxyz"), []
    precheck = {"precheckBehavior": st.sampled_from(["yes", "no"])}
    selection = {"selectionBehavior": st.sampled_from(["all", "all-or-none", "any", "at-most-one"])}

    def action(depth):
        kind = data.draw(st.sampled_from(["line", "group", "plan"])) if depth else "line"
        if kind == "line":
            return order(next(codes), **data.draw(st.fixed_dictionaries({}, optional=precheck)))
        behaviour = data.draw(st.fixed_dictionaries({}, optional=precheck | selection))
        children = [action(depth - 1) for _ in range(data.draw(st.integers(1, 2)))]
        if kind == "group":
            return group(*children, **behaviour)
        plans.append(plan(f"part{len(plans)}", *children))
        return {"definitionCanonical": plans[-1]["url"], **behaviour}

    outer = plan("outer", action(3), action(3))
    edits, expected = [], ""
    for tick in ticks(current_sets([outer, *plans])[0]):
        edit = data.draw(st.sampled_from([None, "remove", "default"]))
        edits += [(edit, line(tick.lower(), tick.islower()))] if edit else []
        expected += {None: tick, "remove": "", "default": tick.swapcase()}[edit]
    after = revised([outer, *plans], *data.draw(st.permutations(edits)))
    current = activated(after, *plans)
    assert (ticks(current), len(current.lines)) == (expected, len(expected))
    assert all(f'"#{each["id"]}"' in json.dumps(after) for each in after.get("contained", []))
