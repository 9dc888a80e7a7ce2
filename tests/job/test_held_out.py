import pytest

from tests.command import order, orders


def test_sets_that_fit_one_patient_each_save_nothing_on_new_patients(run):
    rows = [
        order(2 * p + visit, f"{p}{code}", patient=p) for p in range(8) for visit in (0, 1) for code in "abc"
    ]
    cohort = run(rows, validate="folds", min_patients=1).cohorts[0]
    assert cohort.workload < cohort.no_sets
    assert cohort.held_out_saving == 0


def test_a_shared_set_saves_as_much_on_new_patients_but_less_across_pauses(run):
    rows = orders(range(12), "ab", hours=2) + orders(range(12), "cd", hours=2.5)
    held_out = run(rows, validate="folds").cohorts[0].held_out
    assert held_out.against_no_sets.saving == pytest.approx(1 - (6.5 + 4 * 1.35) / 26, abs=1e-6)
    assert held_out.by_burst.saving == 0


def test_the_interval_comes_from_resampling_patients(run):
    rows = orders(range(20), "abc") + [order(stay, f"own {stay}") for stay in range(20, 40)]
    estimate = run(rows, validate="folds").cohorts[0].held_out.against_no_sets
    assert 0 < estimate.low < estimate.saving < estimate.high < 1 - (6.5 + 3 * 1.35) / 19.5


def test_latest_shows_a_change_of_practice_that_folds_hide(run):
    rows = orders(range(30), "abc") + orders(range(30, 40), "xyz")
    assert run(rows, validate="latest").cohorts[0].held_out_saving == 0
    assert run(rows, validate="folds").cohorts[0].held_out_saving > 0.4


def test_one_patient_cannot_be_held_out(run):
    cohort = run(orders([1], "abc"), validate="folds", min_patients=1).cohorts[0]
    assert cohort.held_out_saving is None
    assert "too few patients" in cohort.notes[0]
