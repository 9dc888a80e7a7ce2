"""Groups of clinicians: their costs, their savings, their habits, and that none can be picked out."""

import pytest

from fhir_orderset import InputError, load_settings
from fhir_orderset.cli import summary
from tests.command import all_text, current_sets, order, table

CLICKS = {
    "a_la_carte": 1,
    "open_set": 1,
    "untick": 1,
    "duplicate": 1,
    "confirm_on": 0,
    "confirm_off": 0,
    "tick": 1,
}


def staffed(stays, codes, role, people=3, **columns):
    return [
        order(stay, code, clinician=f"dr-{role}-{stay % people}", role=role, **columns)
        for stay in stays
        for code in codes
    ]


def sizes(result):
    return [(group.name, group.clinicians, group.patients) for group in result.cohorts[0].clinicians]


WARD = staffed(range(20), "abc", "Resident", 4) + staffed(range(20, 32), "xy", "Nurse")


def test_each_group_has_its_saving_and_they_add_up(run, tmp_path):
    result = run(WARD, workload="clicks", validate="folds")
    (cohort,) = result.cohorts
    assert sizes(result) == [("Resident", 4, 20), ("Nurse", 3, 12)]
    assert [(g.cued.before, g.cued.workload) for g in cohort.clinicians] == [(60, 20), (24, 12)]
    assert (cohort.no_sets, cohort.cued.workload) == (84, 32)
    said = "\n".join(summary.of_result(result, tmp_path))
    assert "Resident (4 clinicians, 20 patients): 66.7%; on held-out patients 66.7%" in said


def test_a_group_s_own_costs_decide_which_sets_pay(run):
    nurses = {"name": "Nursing", "role": ["nurse"], "workload": CLICKS | {"open_set": 2.5}}
    (cohort,) = run(WARD, workload="clicks", clinicians=[nurses]).cohorts
    assert [one.on for one in cohort.sets] == [["a", "b", "c"]]
    assert [(g.name, g.profile, g.cued.workload) for g in cohort.clinicians] == [
        ("Resident", "clicks", 20),
        ("Nursing", "custom", 24),
    ]
    assert cohort.cued.workload == 44


def test_a_plan_s_saving_is_split_by_group(run, tmp_path):
    current = current_sets(tmp_path / "sets.csv", Old=("ab", ""), Nursing=("xy", ""))
    (cohort,) = run(WARD, workload="clicks", current=current, plan=5).cohorts
    assert [(g.plan.before, g.plan.workload) for g in cohort.clinicians] == [(40, 20), (12, 12)]
    assert (cohort.plan.before, cohort.plan.workload) == (52, 32)


def test_a_role_of_two_people_is_hidden_in_the_smallest_group(run, tmp_path):
    result = run(WARD + staffed(range(40, 60), "abc", "Toxicologist", 2), "out")
    assert sizes(result) == [("Resident", 4, 20), ("other", 5, 32)]
    written = all_text(tmp_path / "out")
    assert "Resident" in written
    assert "Toxicologist" not in written
    assert "dr-" not in written


def test_roles_without_ids_name_no_group(run):
    (cohort,) = run([row | {"clinician": ""} for row in WARD]).cohorts
    assert cohort.clinicians == []
    assert any("no clinicians' ids" in note for note in cohort.notes)


def test_what_two_clinicians_order_is_a_habit(run, tmp_path):
    rows = WARD + staffed(range(40, 52), "pq", "Surgeon", 2)
    rows += [row for row in staffed(range(20), "d", "Resident", 4) if row["clinician"][-1] in "01"]
    result = run(rows, workload="seconds")
    sets = {"".join(sorted(one.on + one.off)): one for one in result.cohorts[0].sets}
    assert {name: one.habit for name, one in sets.items()} == {"abcd": False, "xy": False, "pq": True}
    assert [line.item for line in sets["abcd"].lines if "habit" in line.flags] == ["d"]
    assert "not a practice: 1 set and 3 lines" in "\n".join(summary.of_result(result, tmp_path))


def test_orders_that_mostly_name_nobody_are_no_habit(run):
    rows = [order(stay, code, clinician="dr-1" if stay < 3 else "") for stay in range(12) for code in "abc"]
    (found,) = run(rows).cohorts[0].sets
    assert found.habit is None
    assert not any("habit" in line.flags for line in found.lines)


@pytest.mark.parametrize(
    "text",
    [
        "clinician,role\n007,Surgeon\n8,Surgeon\n9,surgeon\n",
        "Staff list\nName;PROV_ID;Specialty\nAda;7.0;Surgeon\nBo;8.0;Surgeon\nCy;9.0;Surgeon\nDi;10.0;NULL\n",
        "reference\trole\nPractitioner/7\tSurgeon\nPractitioner/8\tSurgeon\nPractitioner/9\tSurgeon\n",
    ],
)
def test_a_table_gives_the_roles(run, tmp_path, text):
    (tmp_path / "roles.csv").write_text(text)
    rows = [order(stay, code, clinician=7 + stay % 3, role="Doctor") for stay in range(9) for code in "abc"]
    assert sizes(run(rows, roles=tmp_path / "roles.csv")) == [("Surgeon", 3, 9)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("clinician,role\nsecret,Nurse\nsecret,Surgeon\n", "rows 2 and 3 give one clinician two roles"),
        ("clinician,role\n1.23457E+11,Nurse\n", "a spreadsheet has rounded"),
        ("clinician,ward\nsecret,4B\n", "gives no clinician a role"),
    ],
)
def test_a_faulty_table_of_roles_is_refused_without_quoting_it(run, tmp_path, text, cause):
    (tmp_path / "roles.csv").write_text(text)
    with pytest.raises(InputError, match=cause) as error:
        run(WARD, roles=tmp_path / "roles.csv")
    assert "secret" not in str(error.value)


def test_a_table_of_other_people_gets_a_warning(run, tmp_path):
    result = run(WARD, roles=table(tmp_path / "roles.csv", [{"clinician": "1", "role": "Nurse"}]))
    assert any("No clinician of the orders is in --roles" in note for note in result.notes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            {"method": "search", "clinicians": [{"name": "Nurse", "workload": "clicks"}]},
            "only the method cued",
        ),
        ({"clinicians": [{"name": "A", "role": "RN"}, {"name": "B", "role": "rn"}]}, "in two groups"),
    ],
)
def test_groups_that_cannot_hold_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        load_settings(**options)
