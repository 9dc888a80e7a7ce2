"""A draft's sections, choices, cue and context, and how they read back."""

import pytest

from fhir_orderset.result import Cue
from orderset_fhir.plans.elements import descendants
from tests.plans.results import activated, cohort, drafted, laid_out, line, proposed, result, revising, ticks


def draft_of(order_set, **settings):
    return drafted(result(order_set), **settings)["s"]


def outline(action):
    if "definitionCanonical" in action:
        return action["precheckBehavior"]
    return (
        action.get("title"),
        action["groupingBehavior"],
        action["selectionBehavior"],
        *map(outline, action["action"]),
    )


def ranges(draft, name):
    found = [each["valueRange"] for each in draft["extension"] if each["url"].endswith(name)]
    return [{end: value["value"] for end, value in span.items()} for span in found]


def test_lines_stand_in_their_sections_and_choices():
    sentences = ("sentence-group", "at-most-one")
    opioids = ("Opioid", "logical-group", "at-most-one", ("B", *sentences, "no", "no"), "no")
    assert [outline(action) for action in draft_of(laid_out(cue=None))["action"]] == [
        ("Laboratory", "visual-group", "any", "yes"),
        ("Medications", "visual-group", "any", ("A", *sentences, "yes", "no", "no"), opioids, "yes"),
    ]


@pytest.mark.parametrize("release", ["R4", "R5"])
def test_a_draft_reads_back_with_its_defaults_choices_and_cue(release):
    current = activated(draft_of(laid_out(), fhir_version=release))
    assert (ticks(current), len(current.lines), current.cue) == ("COUNTAbcD", 5, ((0, 1, 2), 2))
    opioid = current.lines[2].choices
    assert [each.choices for each in current.lines] == [(), (), opioid, opioid, ()] != [()] * 5


def test_each_way_to_meet_the_cue_is_a_trigger():
    draft = draft_of(laid_out())
    ways = [
        [(need["type"], need["codeFilter"][0]["code"][0]["code"]) for need in trigger["data"]]
        for trigger in draft["action"][0]["trigger"]
    ]
    count, a, b = ("ServiceRequest", "count"), ("MedicationRequest", "a"), ("MedicationRequest", "b")
    assert ways == [[count, a], [count, b], [a, b]]
    assert draft["usage"] == "Open this set when ordering at least 2 of: Count; A; B."
    assert draft["usage"] in draft["text"]["div"]
    assert ranges(draft, "offered-hours") == [{"low": 0, "high": 5}]
    assert not ranges(draft_of(laid_out(offered_in=[0, 1, 2, 3])), "offered-hours")


def test_an_item_with_no_code_makes_no_trigger_that_every_order_would_fire():
    lines = [line("a", coded=False, system=None), line("b")]
    draft = draft_of(proposed("s", lines, cue=Cue(items=[each.item for each in lines], at_least=2)))
    assert "trigger" not in draft["action"][0]
    assert activated(draft).cue == ((0, 1), 2)


@pytest.mark.parametrize(
    ("chosen", "expected", "words"),
    [
        ([0, 3], [{"high": 0}, {"low": 5}], "up to hour 0 and from hour 5 on"),
        ([0, 1, 2, 3], [], "stays. It would"),
    ],
)
def test_the_ends_of_a_whole_stay_are_left_open(chosen, expected, words):
    whole = cohort(proposed("s", "A", offered_in=chosen, used_in=chosen))
    whole.intervals[0].start, whole.intervals[-1].end = -1e6, 1e6
    draft = drafted(result(whole))["s"]
    assert ranges(draft, "offered-hours") == ranges(draft, "hours-since-admission") == expected
    assert words in draft["description"]


def test_flags_name_their_source_and_markers_are_contexts():
    draft = draft_of(laid_out())
    flagged = [each for each in descendants(draft["action"]) if "high-alert" in each.get("description", "")]
    assert [each["title"] for each in flagged] == ["B", "C"]
    assert all("model-labelled" in each["description"] for each in flagged)
    contexts = [(each["code"]["code"], *each["valueCodeableConcept"]) for each in draft["useContext"][1:]]
    assert [set(each) for each in contexts] == [
        {"venue", "text"},
        {"focus", "coding", "text"},
        {"workflow", "text"},
    ]


def test_a_revision_treats_a_choice_of_dosages_as_one_line_and_drops_a_cue_that_it_breaks():
    current = activated(draft_of(laid_out()))
    flipped = drafted(revising(current, ("default", line("a", False)), ("default", line("b"))))["revision"]
    assert (ticks(activated(flipped)), activated(flipped).cue) == ("COUNTaBcD", current.cue)
    choices = [each for each in descendants(flipped) if each.get("groupingBehavior") == "sentence-group"]
    assert [outline(each)[3:] for each in choices] == [("no", "no", "no"), ("yes", "no")]
    cut = drafted(revising(current, ("remove", line("a"))))["revision"]
    assert (ticks(activated(cut)), activated(cut).cue, len(cut["contained"])) == ("COUNTbcD", None, 5)
    assert not {"usage", "trigger"} & {*cut, *cut["action"][0]}
