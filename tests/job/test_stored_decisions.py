"""Decisions applied to a stored result, as `publish` applies them."""

import pytest

from fhir_orderset.decisions.on_result import honoured
from fhir_orderset.result import Decisions
from tests.command import current_sets, orders

ROWS = orders(range(8), "abc", cohort="one") + orders(range(8, 16), "abc", cohort="other")


def decided(id_, cohort="all", on=(), revises=None, **verdicts):
    lines = [{"item": item, "verdict": verdict} for item, verdict in verdicts.items()]
    return Decisions(sets=[{"id": id_, "cohort": cohort, "on": on, "revises": revises, "lines": lines}])


def test_a_decision_on_one_cohort_leaves_the_same_set_of_another_alone(run):
    result = run(ROWS, split_by="cohort")
    first = result.cohorts[0]
    after = honoured(result, decided(first.sets[0].id, first.name, first.sets[0].on, a="reject"))
    assert [cohort.sets[0].on for cohort in after.cohorts] == [["b", "c"], ["a", "b", "c"]]


def test_rejecting_every_line_costs_what_the_set_saved_and_no_more(run):
    result = run(ROWS)
    (proposed,) = result.cohorts[0].sets
    (after,) = honoured(result, decided(proposed.id, a="reject", b="reject", c="reject")).cohorts
    assert after.sets == []
    assert after.decisions_cost == pytest.approx(16 * (3 * 6.5 - 6.5 - 3 * 1.35))


def test_a_rejected_removal_is_not_published(run, tmp_path):
    result = run(ROWS, current=current_sets(tmp_path / "sets.csv", Old=("abcxy", "")), revise=2, sets=0)
    revision = result.cohorts[0].revision
    assert sorted((edit.action, edit.line.item) for edit in revision.edits) == [
        ("remove", "x"),
        ("remove", "y"),
    ]
    after = honoured(result, decided(revision.sets[0].id, revises="Old", x="reject")).cohorts[0].revision
    assert [edit.line.item for edit in after.edits] == ["y"]
    assert after.decisions_cost == pytest.approx(16 * 2.65)
