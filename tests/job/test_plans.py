import json
import random
from dataclasses import replace

import pytest

from benchmarks.simulated import damaged, extract_of
from fhir_orderset import InputError, Settings, solve
from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import Cue, OrderSet
from fhir_orderset.profiles import PROFILES
from fhir_orderset.ward import simulate
from tests import brute_force
from tests.command import current_sets, orders, table

NEEDS = ["abcde"] * 20 + ["wxyz"] * 12 + ["klm"] * 10
ROWS = [row for stay, codes in enumerate(NEEDS) for row in orders([stay], codes)]
LIBRARY = {"A": ("abcq", "d"), "K": ("klm", ""), "K copy": ("klm", ""), "Rare": ("rst", "")}


@pytest.fixture
def plan(run, tmp_path):
    def plan(lines, *entries, **options):
        if entries:
            options["decisions"] = tmp_path / "decisions.json"
            options["decisions"].write_text(json.dumps({"format": 1, "sets": entries}))
        options.setdefault("current", current_sets(tmp_path / "sets.csv", **LIBRARY))
        return run(ROWS, plan=lines, **options).cohorts[0]

    return plan


def steps(cohort):
    return [(s.action, "".join(sorted(c.item for c in s.changes)) or s.set[0]) for s in cohort.plan.steps]


def on_step(cohort, action, verdict=None, **lines):
    step = next(step for step in cohort.plan.steps if step.action == action)
    after = next((one for one in cohort.plan.library if one.id == step.set), None)
    return {
        "id": step.id,
        "cohort": "all",
        "revises": None if action == "add" else step.set,
        "on": after.on if after else [],
        "off": after.off if after else [],
        "verdict": verdict,
        "lines": [{"item": item, "verdict": said} for item, said in lines.items()],
    }


def workload(library):
    def numbers(codes):
        return tuple(sorted(ord(code) - ord("a") for code in codes))

    demands = Demands.of([numbers(codes) for codes in NEEDS], n_items=26)
    sets = [
        OrderSet(numbers(s.on), numbers(s.off), cue=Cue(numbers(s.cue.items), s.cue.at_least))
        for s in library
    ]
    costs = PROFILES["seconds"].scaled()
    return brute_force.cued_workload(demands, sets, costs) / costs.scale


def test_a_plan_adds_edits_merges_and_asks_and_its_figures_add_up(plan):
    cohort = plan(20, validate="folds")
    found = cohort.plan
    assert sorted(steps(cohort)) == [("add", "wxyz"), ("edit", "deq"), ("merge", "K"), ("retire", "R")]
    rates = [step.saving / step.lines_to_review for step in found.steps]
    assert rates == sorted(rates, reverse=True)
    assert sorted("".join(one.on) for one in found.library) == ["abcde", "klm", "wxyz"]
    assert workload(found.library) == pytest.approx(found.workload)
    assert found.before - sum(step.saving for step in found.steps) == pytest.approx(found.workload)
    assert found.curve[-1].held_out_saving == pytest.approx(found.held_out.saving, abs=1e-6)
    assert found.held_out.low > 0
    assert [one.on for one in cohort.sets] == [list("wxyz")]
    assert {edit.line.item for edit in cohort.revision.edits} == set("deq")


@pytest.mark.parametrize("lines", range(1, 8))
def test_a_plan_keeps_to_its_lines_and_spends_them_well(plan, lines):
    """What each line of the edit saves, and the new set by its number of lines."""
    edit, add = [0, 103, 156, 182], [0, 0, 45.6, 107.4, 169.2]
    best = max(edit[e] + add[a] for e in range(4) for a in range(5) if e + a <= lines)
    found = plan(lines, rules={"untouched": "K*"}).plan
    assert sum(step.lines_to_review for step in found.steps) <= lines
    assert found.saving == pytest.approx(best)


def test_an_untouched_set_is_never_edited_merged_or_retired(plan):
    assert {action for action, _ in steps(plan(20, rules={"untouched": "*"}))} == {"add"}


def test_required_lines_and_choices_hold(plan, tmp_path):
    lines = [
        {"code": "q", "default": "on", "required": "yes"},
        *({"code": c, "default": "on"} for c in "abc"),
    ]
    lines += [{"code": code, "default": "off", "choice": "one"} for code in "de"]
    cohort = plan(20, current=str(table(tmp_path / "own.csv", [{"order_set": "A"} | line for line in lines])))
    (edited,) = [one for one in cohort.plan.library if one.id == "A"]
    assert (edited.on[:3], edited.on[-1], len(edited.off)) == (list("abc"), "q", 1)


def test_a_rejected_step_never_returns_and_its_lines_go_to_another(plan):
    first = plan(4)
    assert ("edit", "deq") in steps(first)
    assert steps(plan(4, on_step(first, "edit", "reject"), rules={"untouched": "K*"})) == [("add", "wxyz")]
    whole = plan(20)
    rejected = [on_step(whole, action, "reject") for action in ("add", "merge", "retire")]
    assert steps(plan(20, *rejected)) == [("edit", "deq")]


def test_a_rejected_line_of_a_step_is_left_as_it_is_today(plan):
    whole = plan(20)
    again = plan(20, on_step(whole, "edit", q="reject"), on_step(whole, "add", w="reject"))
    assert {("edit", "de"), ("add", "xyz")} <= set(steps(again))


def test_an_accepted_step_stays_and_comes_first(plan):
    whole = plan(20)
    accepted = on_step(whole, "add", "accept")
    again = plan(5, accepted, rules={"untouched": "K*"})
    assert (steps(again), again.plan.steps[0].id) == ([("add", "wxyz"), ("edit", "e")], accepted["id"])


def test_revise_is_a_plan_of_edits_only(run, tmp_path):
    cohort = run(ROWS, revise=2, current=current_sets(tmp_path / "sets.csv", **LIBRARY)).cohorts[0]
    assert (cohort.plan.edits_only, steps(cohort)) == (True, [("edit", "eq")])
    assert [(edit.action, edit.line.item) for edit in cohort.revision.edits] == [
        ("add", "e"),
        ("remove", "q"),
    ]
    assert len(cohort.sets) == 3


def test_a_run_that_finds_current_sets_tells_of_plans(run, tmp_path):
    notes = run(ROWS, current=current_sets(tmp_path / "sets.csv", **LIBRARY)).cohorts[0].notes
    assert any("--plan" in note for note in notes)


def test_a_plan_needs_current_sets(run):
    with pytest.raises(InputError, match="--plan needs current order sets"):
        run(ROWS, plan=10)


@pytest.fixture(scope="module")
def ward():
    return simulate(1200, 1, current_sets=20, orders_per_stay=60)


def test_a_plan_wins_back_what_damage_to_the_library_lost(ward):
    broken, lines = damaged(ward.sets, 2, 1)
    options = {"validate": "off", "safe_defaults": False}
    whole = solve(extract_of(ward), Settings(sets=0, **options)).cohorts[0].cued.current
    found = solve(extract_of(ward, broken), Settings(plan=2 * lines, **options)).cohorts[0].plan
    assert found.before - found.workload > 0.9 * (found.before - whole) > 0


def test_cued_finds_the_sets_that_a_ward_was_made_from():
    ward = simulate(300, 2)
    (cohort,) = solve(replace(extract_of(ward), current=[]), Settings(sets=20, validate="off")).cohorts
    used = [one for number, one in enumerate(ward.sets) if (ward.orders.order_set == number).sum() > 50]
    assert len(used) >= 6
    for planted in used:
        items = {ward.items[line.item].key for line in planted.lines}
        assert max(len(items & {*s.on, *s.off}) / len(items | {*s.on, *s.off}) for s in cohort.sets) >= 0.8


def test_common_items_that_meet_by_chance_make_no_new_set(run, tmp_path):
    chance = random.Random(0)
    rows = [row for n in range(600) for row in orders([n], chance.sample("abcdefghij", 3))]
    rows += orders(range(600, 630), "xy")
    cohort = run(rows, plan=30, current=current_sets(tmp_path / "sets.csv", K=("klm", ""))).cohorts[0]
    assert [one.on for one in cohort.sets] == [["x", "y"]]
