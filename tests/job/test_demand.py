import json
import random

import pytest

import fhir_orderset
from fhir_orderset import InputError, load_settings
from tests.command import order, orders
from tests.shared_data import shared


def lines(result):
    return [(s.on, s.off) for cohort in result.cohorts for s in cohort.sets]


def test_intervals_are_half_open_and_a_repeat_counts_once(run):
    rows = [order(1, "a", hours) for hours in (-24.01, -24, -4.45, -4.4, 23.99, 24)]
    result = run(rows)
    assert [interval.demands for interval in result.cohorts[0].intervals] == [1, 1, 0, 0, 0, 0, 0, 0, 1]
    assert (result.input.orders_used, result.input.dropped) == (4, {"outside_intervals": 2})
    assert result.cohorts[0].no_sets == 3 * 6.5


def test_the_window_drops_and_counts_the_orders_of_other_admissions(run):
    result = run(orders(range(10), "ab"), since="2031-03-03", until="2031-03-08")
    assert (result.input.stays, result.input.dropped) == (6, {"outside_window": 8})


def test_the_order_of_the_input_changes_nothing(run):
    chance = random.Random(1)
    rows = [order(s, code, chance.random() * 3) for s in range(40) for code in chance.sample("abcdefgh", 5)]
    assert run(rows, validate="folds") == run(chance.sample(rows, len(rows)), validate="folds")


def test_no_orders_within_the_intervals_says_why_and_what_to_try(run):
    with pytest.raises(InputError, match=r"2 outside intervals.*--intervals"):
        run(orders([1], "ab", hours=99))


def test_when_no_set_pays_the_result_says_why_and_what_to_try(run):
    cohort = run(orders(range(9), "abc"), workload="cognitive").cohorts[0]
    assert cohort.sets == []
    assert "at least 12 lines" in cohort.notes[0]
    assert "--workload seconds" in cohort.notes[0]


@pytest.mark.parametrize("method", ["search", "exact", "mip", "mip-whole", "kmeans"])
def test_guard_rails_and_the_support_rule_hold_for_every_method(run, method):
    rules = {"never_on": ["A"], "exclude": ["b"], "max_lines": 4}
    rows = orders(range(6), "abcde") + orders(range(10, 18), "pqrstu", patient=99)
    assert lines(run(rows, method=method, sets=2, rules=rules)) == [(["c", "d", "e"], ["a"])]


def test_merged_codes_count_as_one_item(run):
    rows = orders(range(3), ["a", "saline 500"]) + orders(range(3, 6), ["a", "saline 1000"])
    assert lines(run(rows)) == []
    assert lines(run(rows, rules={"merge": {"saline": ["saline *"]}})) == [(["a", "saline"], [])]


def test_a_rule_that_matches_nothing_gets_a_warning(run):
    notes = run(orders(range(6), "ab"), rules={"never_on": ["a", "warfrin"]}).notes
    assert len(notes) == 1
    assert "'warfrin' matches no item" in notes[0]


def test_a_split_skips_a_small_cohort_with_a_message_and_counts_its_orders(run):
    rows = orders(range(6), "ab", cohort="MED") + orders(range(6, 9), "cd", cohort="ENT")
    result = run([*rows, order(9, "a")], split_by="cohort")
    assert [(cohort.name, cohort.patients) for cohort in result.cohorts] == [("MED", 6)]
    assert result.input.dropped == {"cohort_too_small": 6, "outside_cohorts": 1}
    assert result.notes == ["Cohorts skipped for having fewer than 5 patients: 1."]


def test_named_cohorts_may_overlap_and_have_their_own_coefficients(run, tmp_path):
    rows = orders(range(6), "ab", diagnosis="J45.41") + orders(range(6, 12), "cd", diagnosis="J189")
    value_set = {"resourceType": "ValueSet", "expansion": {"contains": [{"code": "J18.9"}]}}
    (tmp_path / "codes.json").write_text(json.dumps(value_set))
    cohorts = [
        {"name": "asthma", "diagnosis": "J454", "workload": "clicks"},
        {"name": "lungs", "diagnosis": ["J"]},
        {"name": "pneumonia", "value_set": tmp_path / "codes.json"},
    ]
    found = [(c.name, c.stays, c.no_sets) for c in run(rows, cohorts=cohorts).cohorts]
    assert found == [("asthma", 6, 12), ("lungs", 12, 156), ("pneumonia", 6, 78)]


def test_automatic_intervals_each_hold_enough_patients_and_items(run):
    rows = [order(stay, code, hours) for stay in range(6) for hours, code in enumerate("abcdefg", -2)]
    intervals = run(rows, intervals="auto", interval_patients=6, interval_items=2).cohorts[0].intervals
    assert [(i.start, i.end) for i in intervals] == [(-24, 0), (0, 2), (2, 24)]


def test_a_line_has_a_dosage_only_where_enough_people_share_all_of_it(run):
    rows = orders(range(6), "a", dose="5 mg", route="PO", frequency="BID")
    rows += [order(stay, "b", dose="1 g", route="PO" if stay % 2 else "IV") for stay in range(6)]
    dosed, open_ = sorted(run(rows).cohorts[0].sets[0].lines, key=lambda line: line.item)
    assert (dosed.dosage.dose, dosed.dosage.route.label, dosed.dosage.frequency.label) == (
        "5 mg",
        "oral",
        "twice daily",
    )
    assert open_.dosage is None


@pytest.mark.parametrize(("dose", "kept"), [("0 UNIT", None), ("0.0 mg", None), ("0.05 mg", "0.05 mg")])
def test_a_dose_of_zero_is_left_for_the_reviewer(run, dose, kept):
    line = run(orders(range(6), "ab", dose=dose, route="SC")).cohorts[0].sets[0].lines[0]
    assert (line.dosage and line.dosage.dose) == kept


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"cohorts": [{"name": "heart failure", "diagnosis": ["428", "I50"]}]}, {"heart failure"}),
        ({"split_by": "service", "intervals": "auto"}, {"MED", "CMED", "SURG"}),
    ],
)
def test_cohorts_on_mimic(tmp_path, options, names):
    result = fhir_orderset.run(
        shared("mimic-fhir"), tmp_path, load_settings(validate="off", sets=3, **options)
    )
    assert names <= {cohort.name for cohort in result.cohorts if cohort.sets}
    assert result.input.orders_used + sum(result.input.dropped.values()) == 26_678
    assert all("useContext" in json.loads(path.read_bytes()) for path in (tmp_path / "drafts").iterdir())
