import pytest

from fhir_orderset.formulary import load_formulary
from fhir_orderset.formulary.populations import diagnosis_name
from fhir_orderset.formulary.situations import Weighted, purposes
from fhir_orderset.records import Concept, Item
from fhir_orderset.result import Decisions, SetDecision
from tests.command import orders

BOWEL = ["Senna", "Docusate", "Bisacodyl"]
WHEEZE = ["Salbutamol nebule", "Ipratropium", "Prednisolone"]


def titles(result):
    return sorted(one.title for cohort in result.cohorts for one in cohort.sets)


@pytest.mark.parametrize(
    ("lines", "names"),
    [
        ("DuoNeb, Solu-Medrol, Lovenox, Tylenol", ["Asthma or COPD exacerbation"]),
        ("DuoNeb, hydrocortisone cream", ["Bronchodilators"]),
        ("thiamine, folic acid, lorazepam", ["Alcohol withdrawal"]),
        ("thiamine, folic acid, multivitamin", ["Vitamins"]),
        ("insulin lispro, glucagon, D50W", ["Insulin and hypoglycaemia treatment"]),
        ("insulin lispro, D5W", ["Insulin", "IV fluids"]),
        ("aspirin, ticagrelor, atorvastatin, heparin", ["Coronary care"]),
        ("potassium chloride, KCl 20 mEq", ["Potassium replacement"]),
        ("Targin, morphine, ondansetron", ["Pain relief", "Antiemetics"]),
        ("senna, zorbafil, quxamide", None),
    ],
)
def test_a_situation_is_named_only_where_the_lines_support_it(lines, names):
    formulary = load_formulary()
    weighted = [Weighted.of(formulary.describe(Item(name)), (), 1.0) for name in lines.split(", ")]
    assert next(purposes(weighted), None) == names


@pytest.mark.parametrize(
    ("code", "system", "name"),
    [
        ("I50.23", None, "heart failure"),
        ("42823", "http://hl7.org/fhir/sid/icd-9-cm", "heart failure"),
        ("428061005", "http://snomed.info/sct", None),
        ("428", None, None),
        ("K92.89", None, None),
    ],
)
def test_only_an_icd_code_has_a_category(code, system, name):
    assert diagnosis_name(Concept(system=system, code=code)) == name


def test_a_title_says_who_opens_the_set_where_they_stand_out(run):
    rows = orders(range(12), WHEEZE, cohort="PEDS") + orders(range(12, 42), BOWEL, cohort="MED")
    result = run(rows, sets=2)
    assert titles(result) == ["Asthma or COPD exacerbation (paediatrics)", "Bowel regimen"]
    ((marker,),) = [one.markers for one in result.cohorts[0].sets if one.markers]
    assert (marker.by, marker.patients, marker.share, marker.share_of_all) == ("service", 12, 1, 0.2857)


def test_a_difference_that_chance_could_give_marks_nobody(run):
    rows = orders(range(5), WHEEZE, cohort="PEDS") + orders(range(5, 11), BOWEL, cohort="MED")
    assert titles(run(rows, sets=2)) == ["Asthma or COPD exacerbation", "Bowel regimen"]


def test_a_service_of_too_few_people_is_not_named_however_often_they_open_the_set(run):
    rows = [row for who in range(4) for row in orders(range(who * 9, who * 9 + 9), WHEEZE, patient=900 + who)]
    rows = [row | {"cohort": "Leprosy unit"} for row in rows]
    rows += orders(range(40, 46), WHEEZE, cohort="MED") + orders(range(50, 400), BOWEL, cohort="MED")
    result = run(rows, sets=2)
    assert titles(result) == ["Asthma or COPD exacerbation", "Bowel regimen"]
    assert "Leprosy" not in result.model_dump_json()


def test_sets_for_one_purpose_are_told_apart_by_a_line(run):
    rows = orders(range(9), ["Senna", "Lactulose"]) + orders(range(9, 18), ["Bisacodyl", "Docusate"])
    found = titles(run(rows, sets=2))
    assert [title.partition(", with ")[0] for title in found] == ["Bowel regimen"] * 2
    assert found[0].split()[-1] in ("bisacodyl", "docusate")
    assert found[1].split()[-1] in ("senna", "lactulose")


def test_where_nothing_is_known_the_cue_is_named_within_the_limit(run):
    names = [f"{start}{'afil' * 20}" for start in ("Zorb", "Qux", "Wib")]
    (one,) = run(orders(range(9), names), sets=1).cohorts[0].sets
    assert len(one.title) == 60
    assert any(item.startswith(one.title.removeprefix("With ").rstrip("…")) for item in one.cue.items)


def test_one_line_names_a_condition_only_if_most_openings_need_it():
    def named(share):
        shares = {"Postop": share, "Wound care": 1.0, "ondansetron": 1.0, "oxygen": 1.0}
        describe = load_formulary().describe
        return next(purposes([Weighted.of(describe(Item(n)), (), w) for n, w in shares.items()]))

    assert named(0.9) == ["Postoperative care"]
    assert "Postoperative care" not in named(0.4)


def test_a_cue_of_bare_codes_gives_way_to_the_diagnosis_of_those_who_open_the_set(run):
    rows = orders(range(12), ["33377", "1447", "1744", "3682"], diagnosis_name="caesarean section")
    assert titles(run(rows + orders(range(12, 42), BOWEL, diagnosis_name="sepsis"), sets=2)) == [
        "Bowel regimen",
        "Orders for caesarean section",
    ]


def test_a_title_stays_while_its_marker_only_fades(run):
    def month(children):
        rows = orders(range(children), WHEEZE, cohort="PEDS") + orders(
            range(children, 20), WHEEZE, cohort="MED"
        )
        return rows + orders(range(20, 80), BOWEL, cohort="MED")

    assert titles(run(month(11), sets=2))[0] == "Asthma or COPD exacerbation"
    found = [titles(run(month(children), "monthly", sets=2))[0] for children in (16, 11, 6)]
    assert [title.endswith("(paediatrics)") for title in found] == [True, True, False]


def test_a_reviewers_title_wins_for_as_long_as_it_is_given(run, tmp_path):
    rows = orders(range(9), WHEEZE) + orders(range(9, 18), BOWEL)
    first = run(rows, "out", sets=2).cohorts[0]
    one = next(one for one in first.sets if one.title != "Bowel regimen")
    decision = SetDecision(id=one.id, cohort=first.name, on=one.on, off=one.off, title="Bowel regimen")
    (tmp_path / "decisions.json").write_text(Decisions(sets=[decision]).model_dump_json())
    second = run(rows, "out", sets=2, decisions=tmp_path / "decisions.json")
    assert {s.id: s.title for s in second.cohorts[0].sets}[one.id] == "Bowel regimen"
    assert len(set(titles(second))) == 2
    assert "Asthma or COPD exacerbation" in titles(run(rows, "out", sets=2))


@pytest.mark.parametrize(
    ("names", "service", "shown"),
    [(BOWEL, "MED", True), (BOWEL, "Leprosy unit", False), (["Lovenox", "Zorb", "Qux", "Wib"], "MED", False)],
)
def test_a_withdrawn_title_names_nothing_that_too_few_now_have(run, names, service, shown):
    others = orders(range(20, 70), WHEEZE, cohort="MED")
    first = run(others + orders(range(12), names, cohort=service), "out", sets=2)
    second = run(others + orders(range(2), names, cohort=service), "out", sets=2)
    (old,) = [one for one in first.cohorts[0].sets if "Ipratropium" not in one.on + one.off]
    assert second.cohorts[0].withdrawn == [old.title if shown else f"The set with id {old.id}"]
