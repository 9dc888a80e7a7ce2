"""Which orders and folders a follow-up takes, and that no date is kept to tell."""

import json
import re
import shutil
from pathlib import Path

import pytest

from fhir_orderset import InputError, follow_up
from tests.command import all_text, command, order, orders, outputs, table

FITTED, LATER = orders(range(40), "abc"), orders(range(40, 60), "abc")


def busy(stays):
    """Stays with orders at ten different times each."""
    return [order(stay, code, hours=n + stay % 7 / 10) for stay in stays for n in range(10) for code in "abc"]


def renamed(rows):
    return [row | {"encounter": f"x{row['encounter']}", "patient": f"y{row['patient']}"} for row in rows]


@pytest.mark.parametrize(
    "overlap",
    [FITTED, FITTED[-30:], FITTED[30:66], renamed(FITTED), FITTED + orders([39], "z", hours=9)],
    ids=["all", "the end", "the middle", "other ids", "a stay that went on"],
)
def test_orders_of_the_fitted_period_are_left_out(fit, follow, overlap):
    fit(FITTED)
    found = follow(overlap + LATER)
    assert (found.dropped, found.cohorts[0].stays, found.notes) == ({"fitted_period": len(overlap)}, 20, [])


def test_one_fitted_stay_is_enough_to_leave_out_other_patients_of_the_period(fit, follow):
    fit(busy(range(0, 40, 2)))
    found = follow(busy([10, *range(1, 60, 2)]))
    assert found.cohorts[0].stays == len(range(39, 60, 2))


def test_stays_beyond_the_run_s_window_are_later(fit, follow):
    fit(FITTED + LATER, until="2031-04-09")
    assert follow(FITTED + LATER).cohorts[0].stays == 20
    with pytest.raises(InputError, match="All these orders"):
        follow(FITTED, until="2031-04-09")


def test_the_fitted_orders_themselves_are_refused(fit, follow):
    fit(FITTED)
    with pytest.raises(InputError, match="lie in the period that the result was fitted to"):
        follow(FITTED)


def test_orders_that_cannot_be_placed_are_said_to_be_taken_as_later(fit, follow):
    fit(FITTED)
    assert "None of the fitted stays was found" in follow(LATER).notes[0]


def test_orders_without_dates_must_hold_no_fitted_stay(fit, follow):
    def undated(rows):
        return [{"encounter": row["encounter"], "code": row["code"], "minutes": 30} for row in rows]

    fit(undated(FITTED))
    assert follow(undated(LATER)).cohorts[0].stays == 20
    with pytest.raises(InputError, match="no dates to tell the later ones by"):
        follow(undated(FITTED + LATER))


def test_no_file_tells_a_date_or_an_id(fit, follow, tmp_path):
    def files(days):
        shutil.rmtree(tmp_path / "fitted", ignore_errors=True)
        fit(orders(range(days, days + 40), "abc"))
        follow(orders(range(days, days + 60), "abc"))
        return json.loads((tmp_path / "fitted" / ".baseline.json").read_bytes())

    first, second = files(0), files(1000)
    assert first.pop("landmarks").keys().isdisjoint(second.pop("landmarks"))
    assert first == second
    assert outputs(tmp_path / "later0") == outputs(tmp_path / "later1")
    assert not re.search("2031|visit-|person-", all_text(tmp_path / "later0") + json.dumps(first))


def test_an_unrelated_source_is_refused(fit, tmp_path):
    fit(orders(range(40), "abcde"))
    source = table(tmp_path / "other.csv", orders(range(100, 140), "awxyz"))
    said = command("follow-up", tmp_path / "fitted", source, "--out", tmp_path / "later", status=2).stderr
    assert "seem unrelated to the result: they have 1 of the 5 items" in said
    assert outputs(tmp_path / "later") == {}


def test_too_few_later_patients_are_refused(fit, follow):
    fit(FITTED)
    with pytest.raises(InputError, match="fewer than 5 later patients"):
        follow(FITTED + LATER[:12])


def test_the_run_s_folder_is_never_written_to(fit, tmp_path):
    fit(FITTED)
    with pytest.raises(InputError, match="use another --out"):
        follow_up(tmp_path / "fitted", table(tmp_path / "later.csv", LATER), tmp_path / "fitted")


def test_a_result_with_no_sets_is_refused(fit, follow):
    fit(orders(range(40), "a"))
    with pytest.raises(InputError, match="no set and no step"):
        follow(LATER)


def test_a_result_of_the_first_release_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"from a release that kept no baseline.*run again"):
        follow_up(Path(__file__).parents[2] / "fixtures" / "formats" / "1", "later.csv", tmp_path)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (None, "is missing; copy the run's whole folder"),
        (lambda text: text[:50], "is damaged"),
        (lambda _: "[]", "is damaged"),
        (lambda text: text.replace('"format":1', '"format":2'), "upgrade"),
        (lambda text: text.replace("orderset-", "another-"), "not of the result beside it"),
    ],
)
def test_a_faulty_baseline_is_refused(fit, follow, tmp_path, damage, cause):
    fit(FITTED)
    path = tmp_path / "fitted" / ".baseline.json"
    path.write_text(damage(path.read_text())) if damage else path.unlink()
    with pytest.raises(InputError, match=cause):
        follow(LATER)
