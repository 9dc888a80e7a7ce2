import pytest

from tests.command import command, order, orders, outputs, table
from tests.job.test_reruns import WEEK, decide, holding


def month(with_e, patients=40):
    """Everyone needs a to d. Listing e pays from 26% of them."""
    return orders(range(patients), "abcd") + orders(range(with_e), "e")


def test_a_line_changes_only_for_more_than_noise_unless_the_run_is_fresh(run):
    assert run(month(16), out="out").cohorts[0].sets[0].off == ["e"]
    (kept,) = run(month(10), out="out").cohorts[0].sets
    assert (kept.off, kept.changes, kept.cue_changed) == (["e"], [], False)
    assert run(month(10), out="out", fresh=True).cohorts[0].sets[0].off == []
    assert run(month(13), out="out").cohorts[0].sets[0].off == []
    assert run(month(38), out="out").cohorts[0].sets[0].on == list("abcde")


def test_a_retry_says_that_nothing_changed_and_keeps_the_last_real_change(tmp_path):
    def said(rows):
        done = command("run", table(tmp_path / "orders.csv", rows), "--out", tmp_path / "out")
        return [line.strip() for line in done.stdout.splitlines() if "Since the last run" in line]

    later = orders(range(40), "abcd") + orders(range(40, 120), "ab")
    assert said(orders(range(40), "abcd") + orders(range(40, 120), "cd")) == []
    assert said(later) == ["Since the last run: 1 changed cue"]
    before = outputs(tmp_path / "out")
    assert said(later) == [
        "Since the last run: nothing changed, so the result and its page are as they were."
    ]
    assert outputs(tmp_path / "out") == before


def test_steadiness_never_keeps_a_line_that_has_lost_its_patients(run):
    assert run(month(6, 10), out="out").cohorts[0].sets[0].on == list("abcde")
    assert [line.item for line in run(month(4, 10), out="out").cohorts[0].sets[0].lines] == list("abcd")


def test_the_held_out_figure_does_not_lean_on_the_last_run(run):
    run(month(16), out="out")
    steady, fresh = (run(month(10), out=out, validate="folds").cohorts[0] for out in ("out", "new"))
    assert steady.sets[0].off != fresh.sets[0].off
    assert steady.cued.held_out == fresh.cued.held_out


def test_new_rules_and_fewer_sets_hold_over_the_last_run(run):
    run(WEEK + orders(range(16, 20), "abcd"), out="out")
    (only,) = (
        run(WEEK + orders(range(16, 20), "abcd"), out="out", sets=1, rules={"exclude": "a", "never_on": "b"})
        .cohorts[0]
        .sets
    )
    assert (only.on, only.off) == (["c", "d"], ["b"])


def test_the_place_of_a_rejected_set_is_filled_and_stays_so(run, tmp_path):
    rows = WEEK + orders(range(16, 22), "pqr")
    first = run(rows, out="out", sets=2)
    path = decide(tmp_path, holding(first, "a"), {}, verdict="reject")
    for out in ("out", "new"):
        cohort = run(rows, out=out, sets=2, decisions=path).cohorts[0]
        assert [one.on for one in cohort.sets] == [list("wxyz"), list("pqr")]
        assert cohort.cued.decisions_cost == pytest.approx(8 * (4 * 5.15 - 6.5) - 6 * (3 * 5.15 - 6.5))
    before = outputs(tmp_path / "out")
    run(rows, out="out", sets=2, decisions=path)
    assert outputs(tmp_path / "out") == before


def test_the_place_of_a_rejected_line_is_filled_and_the_cue_moves_off_it(run, tmp_path):
    rows, rules = orders(range(8), "abc") + orders(range(7), "d"), {"max_lines": 3}
    (first,) = run(rows, rules=rules).cohorts[0].sets
    gone = first.cue.items[0]
    (second,) = run(rows, rules=rules, decisions=decide(tmp_path, first, {gone: "reject"})).cohorts[0].sets
    assert second.on == sorted(set("abcd") - {gone})
    assert set(second.cue.items) <= set(second.on)


def test_an_accepted_set_stays_although_another_now_saves_more(run, tmp_path):
    (first,) = run(orders(range(8), "abc"), sets=1).cohorts[0].sets
    path = decide(tmp_path, first, {}, verdict="accept")
    (kept,) = (
        run(orders(range(8), "abc") + orders(range(8, 30), "wxyz"), sets=1, decisions=path).cohorts[0].sets
    )
    assert (kept.id, kept.on) == (first.id, list("abc"))


def test_a_sitting_ends_after_a_pause_of_over_30_minutes_at_any_time_of_the_stay(run):
    times = {"a": 200, "b": 200.5, "c": 201, "x": 201.51, "early": -100}
    result = run(
        [order(stay, code, hours) for stay in range(6) for code, hours in times.items()], demand="sittings"
    )
    (cohort,) = result.cohorts
    assert (result.input.dropped, sum(interval.demands for interval in cohort.intervals)) == ({}, 18)
    (found,) = cohort.sets
    assert (found.on, found.by_interval[-1], cohort.intervals[found.used_in[0]].start) == (
        list("abc"),
        1,
        168,
    )


def test_sittings_need_no_stricter_test(run):
    rows = [order(stay, code, hours / 2) for stay in range(12) for hours, code in enumerate("abc")]
    held_out = run(rows, demand="sittings", validate="folds").cohorts[0].cued.held_out
    assert held_out.by_burst == held_out.against_no_sets
    assert held_out.by_burst.saving > 0


def test_auto_finds_as_many_sets_as_were_planted(run):
    rows = [
        row for n in range(5) for row in orders(range(12 * n, 12 * n + 12), [f"{n}{code}" for code in "abcd"])
    ]
    result = run(rows, sets="auto", validate="folds")
    (cohort,) = result.cohorts
    assert (len(cohort.sets), cohort.max_sets, result.max_sets) == (5, 5, 5)
    savings = {count.sets: count.held_out.saving for count in cohort.set_counts}
    assert savings[1] < savings[3] < savings[5] == cohort.cued.held_out_saving


@pytest.mark.parametrize("method", ["search", "exact", "kmeans"])
def test_every_method_gives_cues_and_both_workloads(run, method):
    (cohort,) = run(
        WEEK, method=method, validate="latest", min_patients=2, time_limit=3 if method == "kmeans" else None
    ).cohorts
    assert cohort.cued.workload == cohort.workload < cohort.no_sets
    assert cohort.cued.held_out.against_no_sets == cohort.held_out.against_no_sets
    assert [(s.cue.at_least, s.cue.openings, s.cue.pays) for s in cohort.sets] == [(1, 8, 1.0)] * 2


DRUGS = ["Insulin glargine", "Senna", "Aspirin", "Aspirin EC", "Docusate"]


def test_safe_defaults_are_on_under_cued_and_can_be_overruled(run, tmp_path):
    rows = orders(range(8), DRUGS, route="oral")

    def off(**options):
        (found,) = run(rows, **options).cohorts[0].sets
        return [name.removesuffix(" EC") for name in found.off]

    assert off() == off(method="search", safe_defaults=True) == ["Aspirin", "Insulin glargine"]
    assert off(method="search") == off(safe_defaults=False) == []
    assert off(rules={"allow_on": "insulin*"}) == ["Aspirin"]
    assert off(rules={"allow_together": "*"}) == ["Insulin glargine"]
    (cohort,) = run(rows).cohorts
    assert cohort.cued.safety_cost == pytest.approx(2 * 8 * (2.65 - 1.35))
    assert off(decisions=decide(tmp_path, cohort.sets[0], dict.fromkeys(DRUGS, "on"))) == []


def test_alternatives_that_are_seldom_ordered_together_are_one_choice(run):
    rows = (
        orders(range(20), "abc") + orders(range(11), ["Omeprazole"]) + orders(range(11, 20), ["Pantoprazole"])
    )
    (found,) = run(rows, sets=1).cohorts[0].sets
    assert [line.item for line in found.lines if line.choice] == ["Omeprazole", "Pantoprazole"]
    (both,) = run(rows + orders(range(5), ["Pantoprazole"]), sets=1).cohorts[0].sets
    assert not any(line.choice for line in both.lines)
