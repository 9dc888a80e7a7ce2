"""What a follow-up reports, on orders small enough to count by hand."""

import json

import numpy as np
import pytest

from fhir_orderset import follow_up, load_settings, run
from fhir_orderset.plugins import ward_writer
from fhir_orderset.tracking.figures import Sample, change, moved
from fhir_orderset.ward import simulate
from tests.command import all_text, current_sets, orders
from tests.library.test_schemas import faults

FITTED = orders(range(30), "abcd") + orders(range(30, 60), "z")


def values(pair):
    return tuple(None if side is None else round(side.value, 3) for side in (pair.before, pair.after))


def test_the_saving_promised_and_the_saving_now(fit, follow, tmp_path):
    fit(FITTED)
    (cohort,) = follow(orders(range(100, 115), "abcd") + orders(range(115, 160), "z")).cohorts
    (found,) = cohort.sets
    assert values(found.saving) == (1.5, 0.75)
    assert found.saving.after.low < 0.75 < found.saving.after.high
    assert found.saving.change.high < 0
    assert values(cohort.saving) == (0.6, round(45 / 105, 3))
    assert (found.adopted, found.patients, found.stale) == ("unknown", 15, [])
    assert values(found.uptake) == values(cohort.as_used) == (None, None)
    assert faults("follow-up", (tmp_path / "later0" / "follow-up.json").read_bytes()) == []
    assert "not proof of cause" in (tmp_path / "later0" / "follow-up.html").read_text("utf-8")


@pytest.mark.parametrize(
    "options", [{"plan": 12}, {"revise": 4}, {"per_interval": True}, {"demand": "sittings"}]
)
def test_the_promises_are_the_result_s_own_figures(tmp_path, options):
    source = ward_writer("fhir")(simulate(stays=60, orders_per_stay=40), tmp_path / "ward")
    settings = load_settings(sets=2, validate="latest", **options)
    (fitted,) = run(source, tmp_path / "out", settings).cohorts
    other = ward_writer("fhir")(simulate(stays=40, orders_per_stay=40, seed=1), tmp_path / "other")
    (cohort,) = follow_up(tmp_path / "out", other, tmp_path / "later").cohorts
    promised = {one.id: one.cue.saving for one in fitted.sets}
    promised |= {step.id: step.saving for step in (fitted.plan.steps if fitted.plan else ())}
    found = {one.id: one.saving.before.value * fitted.stays for one in cohort.sets if one.saving.before}
    assert len(found) > 1
    assert found == pytest.approx({id_: promised[id_] for id_ in found}, abs=1e-3)
    assert cohort.as_used.before.value * fitted.stays == pytest.approx(fitted.current.as_used)
    whole = cohort.plan_saving or cohort.saving
    assert whole.before.value == (fitted.plan or fitted.cued).held_out_saving


@pytest.mark.parametrize("named_as", ["title", "id", "url", "rebuilt"])
def test_uptake_and_the_workload_as_used(fit, follow, tmp_path, named_as):
    (proposed,) = fit(FITTED).cohorts[0].sets
    names = {
        "title": proposed.title,
        "id": proposed.id,
        "url": f"https://h.example/PlanDefinition/{proposed.id}|2",
    }
    options = {} if named_as in names else {"current": current_sets(tmp_path / "now.csv", Ours=("abcd", ""))}
    rows = orders(range(100, 120), "abcd", order_set=names.get(named_as, "Ours"))
    (cohort,) = follow(
        rows + orders(range(120, 130), "abcd") + orders(range(130, 160), "z"), **options
    ).cohorts
    (found,) = cohort.sets
    assert (found.adopted, found.named_for, values(found.uptake)) == ("yes", 20, (None, 0.667))
    assert values(found.as_used) == (4, 2)
    assert values(cohort.as_used) == (2.5, 1.5)


def test_there_is_no_workload_before_where_the_hospital_had_sets_that_were_not_seen(fit, follow, tmp_path):
    fit(FITTED)
    current = current_sets(tmp_path / "now.csv", Ours=("abcd", ""), Theirs=("z", "y"))
    (cohort,) = follow(orders(range(100, 120), "abcd", order_set="Ours"), current=current).cohorts
    assert values(cohort.as_used) == (None, 1)


def test_there_is_no_workload_as_used_where_the_named_sets_are_unknown(fit, follow):
    (proposed,) = fit(FITTED).cohorts[0].sets
    rows = orders(range(100, 120), "abcd", order_set=proposed.id) + orders(
        range(120, 130), "z", order_set="?"
    )
    (cohort,) = follow(rows).cohorts
    assert (values(cohort.as_used), values(cohort.sets[0].uptake)) == ((None, None), (None, 1))
    assert "give --current" in cohort.notes[0]


@pytest.mark.parametrize(
    ("lines", "adopted", "work"),
    [(("abcd", ""), "yes", 1), (("abc", ""), "partly", 2), (("ab", ""), "no", 3)],
)
def test_an_edit_is_adopted_as_far_as_today_s_set_has_it(fit, follow, tmp_path, lines, adopted, work):
    fit(
        orders(range(30), "abcd", order_set="Old"),
        current=current_sets(tmp_path / "a.csv", Old=("ab", "")),
        plan=2,
    )
    now = current_sets(tmp_path / "b.csv", Old=lines)
    (cohort,) = follow(orders(range(100, 130), "abcd", order_set="Old"), current=now).cohorts
    (step,) = cohort.sets
    assert (step.action, step.adopted, values(step.saving)) == ("edit", adopted, (2, 2))
    assert (values(step.uptake), values(step.as_used)) == ((1, 1), (3, work))
    assert (cohort.saving, values(cohort.plan_saving)) == (None, (0.667, 0.667))
    assert {item.item: item.in_use for item in cohort.pre_ticked} == {item: item in lines[0] for item in "cd"}


def test_merging_and_retiring_are_adopted_once_the_sets_are_gone(fit, follow, tmp_path):
    sets = {"A": ("abcd", ""), "Copy": ("abcd", ""), "Idle": ("pq", "")}
    before = current_sets(tmp_path / "a.csv", **sets)
    plan = fit(orders(range(30), "abcd"), current=before, plan=20).cohorts[0].plan
    kept = {one.id: sets[one.id] for one in plan.library}
    for current, adopted in ((before, "no"), (current_sets(tmp_path / "b.csv", **kept), "yes")):
        (cohort,) = follow(orders(range(100, 130), "abcd"), current=current).cohorts
        assert [(one.action, one.adopted) for one in cohort.sets] == [("merge", adopted), ("retire", adopted)]


def test_stale_lines(fit, follow):
    (proposed,) = fit(orders(range(60), "abcdefg")).cohorts[0].sets
    gone, rare, dipped = sorted(set("abcdefg") - set(proposed.cue.items))[:3]
    rows = orders(range(100, 160), sorted(set("abcdefg") - {gone, rare, dipped}))
    rows += orders(range(100, 103), gone) + orders(range(100, 112), rare) + orders(range(100, 142), dipped)
    (found,) = follow(rows).cohorts[0].sets
    assert [(line.item, line.why, values(line.share)) for line in found.stale] == [
        (gone, "not_ordered", (1, None)),
        (rare, "remove", (1, 0.2)),
    ]


def test_a_line_that_still_pays_unticked_is_to_be_unticked(fit, follow):
    (proposed,) = fit(orders(range(60), "abcde"), workload="seconds").cohorts[0].sets
    rare = min(set("abcde") - set(proposed.cue.items))
    rows = orders(range(100, 160), sorted(set("abcde") - {rare})) + orders(range(100, 122), rare)
    assert [(line.item, line.why) for line in follow(rows).cohorts[0].sets[0].stale] == [(rare, "untick")]


def test_an_item_that_rose_after_it_was_pre_ticked(fit, follow):
    fit(orders(range(100), "abc") + orders(range(65), "d") + orders(range(70), "e"))
    (cohort,) = follow(orders(range(200, 300), "abcd") + orders(range(200, 274), "e")).cohorts
    assert [(item.item, values(item.share)) for item in cohort.pre_ticked if item.rose] == [("d", (0.65, 1))]
    assert len(cohort.pre_ticked) == 5


def test_nothing_is_shown_that_four_patients_stand_behind(fit, follow, tmp_path):
    (proposed,) = fit(FITTED).cohorts[0].sets
    rows = orders(range(100, 104), "abcd", order_set=proposed.id) + orders(range(104, 130), "z")
    (cohort,) = follow(rows + orders([104], ["rare-drug"])).cohorts
    (found,) = cohort.sets
    assert (found.patients, found.named_for, found.saving.after, found.uptake.after) == (None,) * 4
    assert found.as_used.after is None
    assert [item.share.after for item in cohort.pre_ticked] == [None] * 4
    assert "rare-drug" not in all_text(tmp_path / "later0")


def test_the_baseline_holds_no_figure_of_four_patients(fit, tmp_path):
    current = current_sets(tmp_path / "a.csv", Old=("ab", "r"))
    fit(orders(range(30), "abcd") + orders(range(4), "r"), current=current, plan=2)
    baseline = json.loads((tmp_path / "fitted" / ".baseline.json").read_bytes())
    assert baseline["cohorts"]["all"]["ordered"]["r"] is None
    assert "r" not in baseline["common_items"]


def test_the_run_s_cohorts_merges_and_costs_hold_without_its_config(fit, follow):
    def rows(first):
        return [
            row | {"clinician": f"dr{n % 3}", "role": "Nurse"}
            for n in range(first, first + 20)
            for row in orders([n], ["a", "b", "cd"[n % 2]], service="Ward")
            + orders([n + 20], "xy", service="ICU")
        ]

    nurses = [{"name": "Nurse", "workload": "seconds"}]
    fit(rows(0), split_by="service", rules={"merge": {"c": ["d"]}}, clinicians=nurses)
    found = {cohort.name: values(cohort.sets[0].saving) for cohort in follow(rows(100)).cohorts}
    assert found == {"Ward": (8.95, 8.95), "ICU": (3.8, 3.8)}
    later = follow([row for row in rows(100) if row["service"] == "Ward"])
    assert "fewer than 5 later patients: ICU" in later.notes[-1]


def test_intervals_cover_the_truth_although_a_patient_s_stays_are_alike():
    random, covered, alarms = np.random.default_rng(0), np.zeros(3), 0

    def period():
        patient = np.repeat(np.arange(80), random.integers(1, 6, 80))
        has = random.random(len(patient)) < random.beta(0.6, 1.4, 80)[patient]
        sample = Sample(patient, 5)
        return sample.share(has), sample.mean(has * 10.0)

    for _ in range(1000):
        (share, mean), (again, _) = period(), period()
        truths = ((share, 0.3), (mean, 3), (change(share, again), 0))
        covered += [figure.low <= truth <= figure.high for figure, truth in truths]
        alarms += moved(share, again, 20) > 0
    assert ((covered > 925) & (covered < 975)).all(), covered
    assert alarms <= 5
