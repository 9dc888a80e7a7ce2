"""What fewer than `min_patients` people stand behind is not shown, however many stays they had."""

import pytest

from tests.command import current_sets, order, orders


def twice(patients, codes, **columns):
    """Two stays for each patient."""
    return [order(p + 50 * n, code, patient=p, **columns) for p in patients for n in (0, 1) for code in codes]


@pytest.fixture
def audit(run, tmp_path):
    def of(rows):
        current = current_sets(tmp_path / "sets.csv", Old=("abc", ""))
        return run(rows, current=current, sets=0).cohorts[0].current.sets[0]

    return of


def test_a_set_that_four_people_opened_has_no_figures_and_no_findings(audit):
    old = audit(twice(range(4), "ab", order_set="Old") + orders(range(10, 20), "z"))
    assert (old.unused, old.patients, old.openings, old.used_in) == (False, None, None, [])
    assert [(line.patients, line.share, line.findings) for line in old.lines] == [(None, None, [])] * 3


def test_a_line_s_figures_start_at_five_people_and_count_people_and_openings_apart(audit):
    rows = twice(range(10), "a", order_set="Old") + twice(range(4), "b", order_set="Old")
    old = audit(rows + orders(range(5), "c", order_set="Old"))
    assert (old.patients, old.openings) == (10, 20)
    assert {line.item: (line.patients, line.share, line.share_of_openings) for line in old.lines} == {
        "a": (10, 1, 1),
        "b": (None, None, None),
        "c": (5, 0.5, 0.25),
    }


def test_an_item_that_four_people_had_beside_a_set_is_not_named(audit):
    old = audit(
        twice(range(6), "abc", order_set="Old") + twice(range(4), ["rare"]) + twice(range(5), ["usual"])
    )
    assert [line.item for line in old.searched_beside] == ["usual"]


def test_a_rare_diagnosis_is_not_named_as_a_skipped_cohort(run):
    rows = orders(range(6), "ab", diagnosis="J45") + twice(range(6, 10), "ab", diagnosis="Q87")
    result = run(rows, split_by="diagnosis")
    assert result.input.dropped == {"cohort_too_small": 16}
    assert "Q87" not in result.model_dump_json()
