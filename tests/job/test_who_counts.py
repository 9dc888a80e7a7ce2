"""Which stays a cohort or a window takes, and which item a name stands for."""

from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import pytest

import fhir_orderset
from fhir_orderset.records import ABSENT, Concept, CurrentLine, CurrentSet, Extract, Item, Orders, Stay
from tests.command import orders

MIDNIGHT = datetime(2031, 3, 2, tzinfo=UTC).timestamp()
STAY = Stay("", "", MIDNIGHT)


def solved(stays, items=None, late=0, current=None, **options):
    """Each stay is another patient's and has every item, the first `late` stays only after three days."""
    items = items or [Item("a"), Item("b")]
    stays = [replace(stay, id=f"s{n}", patient=f"p{n}") for n, stay in enumerate(stays)]
    stay, item = np.divmod(np.arange(len(stays) * len(items), dtype=np.int32), len(items))
    none = np.full(len(stay), ABSENT, np.int32)
    extract = Extract(stays, items, Orders(stay, item, (stay < late) * 3 * 86400.0, none, none), len(stay))
    settings = fhir_orderset.load_settings(validate="off", sets=0, **options)
    return fhir_orderset.solve(extract, settings, current=current)


def having(count, diagnoses="", service="", system="icd-10"):
    codes = tuple(Concept(system=system, code=code) for code in diagnoses.split())
    return [replace(STAY, diagnoses=codes, services=(Concept(service, code=service),))] * count


def sizes(result):
    return {cohort.name: cohort.stays for cohort in result.cohorts}


@pytest.mark.parametrize(
    ("window", "stays"), [({"until": date(2031, 3, 1)}, 5), ({"since": date(2031, 3, 2)}, 6)]
)
def test_an_admission_at_midnight_belongs_to_the_day_that_starts(window, stays):
    assert solved([replace(STAY, admitted=MIDNIGHT - 1)] * 5 + [STAY] * 6, **window).input.stays == stays


@pytest.mark.parametrize(
    ("rule", "stays"),
    [
        ({"diagnosis": "J45"}, 5 + 6 + 9),
        ({"diagnosis": "icd-10|J45"}, 5 + 6),
        ({"service": "med"}, 5 + 7 + 9),
        ({"diagnosis": "icd-10|J45", "service": "med"}, 5),
    ],
)
def test_a_cohort_has_the_stays_that_meet_all_its_conditions(rule, stays):
    ward = having(5, "J45.1", "med") + having(6, "J45.9", "medical") + having(7, "E11", "med")
    ward += having(9, "J45", "med", system="local")
    assert sizes(solved(ward, cohorts=[{"name": "it", **rule}])) == {"it": stays}


def test_a_stay_with_two_diagnoses_goes_with_the_commoner():
    ward = having(7, "J45.1") + having(5, "E11") + having(6, "E11 J45.9")
    assert sizes(solved(ward, split_by="diagnosis")) == {"J45": 13, "E11": 5}


def test_only_patients_with_an_order_that_counts_make_a_cohort_large_enough():
    result = solved(having(5, service="surgery") + having(5, service="med"), late=1, split_by="service")
    assert sizes(result) == {"med": 5}
    assert result.input.dropped == {"cohort_too_small": 8, "outside_intervals": 2}


def audited(lines, items):
    current = [CurrentSet("Old", "Old", tuple(lines))]
    return solved([STAY] * 6, items, current=current).cohorts[0].current


def test_a_line_whose_code_two_items_have_is_matched_to_neither():
    items = [Item("1", "rxnorm", "Senna"), Item("1", "local", "Insulin"), Item("2", "local", "Aspirin")]
    (old,) = audited([CurrentLine("First", ("1",)), CurrentLine("Second", ("2",))], items).sets
    assert [line.display for line in old.unmatched] == ["First"]
    assert {line.item for line in old.lines if line.patients} <= {"local|2"}


def test_an_item_that_a_set_lists_twice_is_on_if_either_line_is():
    lines = [CurrentLine("a", ("a",)), CurrentLine("a", ("a",), on=True), CurrentLine("b", ("b",), on=True)]
    assert audited(lines, None).best_use == pytest.approx(6 * (6.5 + 2 * 1.35))


def test_a_merged_product_does_not_lend_its_dose_to_the_item(run):
    rows = orders(range(12), ["senna concentrate", "b", "c"], dose="17", dose_unit="mg", route="PO")
    rows += orders(range(1), ["senna"])
    (proposed,) = (
        run(rows, method="search", rules={"merge": {"senna": ["senna concentrate"]}}).cohorts[0].sets
    )
    doses = {line.item: line.dosage and line.dosage.dose for line in proposed.lines}
    assert doses == {"senna": None, "b": "17 mg", "c": "17 mg"}
