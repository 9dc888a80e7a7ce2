"""Which dosages a line offers, and how the page and workbook show them."""

from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest

import fhir_orderset
from fhir_orderset.evidence.dosages import Dosages
from fhir_orderset.formulary import load_formulary
from fhir_orderset.records import ABSENT, Concept, Dosage, Item, Orders, dosage_from_cells
from tests.dosage.orders import ORAL, dose, named
from tests.fhir_orders.resources import coded, drug, encounter, ndjson, ref

MIXTURE = (Concept("drug"), Concept("saline"))


def dosing(*orders, name="", ingredients=(), others=()):
    """Each order is a patient and a dosage. `others` are the dosages of one order each of further items."""
    rows = [(0, *order) for order in orders] + [(n, 0, d) for n, some in enumerate(others, 1) for d in some]
    item, patient, dosages = zip(*rows, strict=True)
    numbers = [ABSENT if dosage is None else n for n, dosage in enumerate(dosages)]
    table = Orders(*map(np.array, (patient, item, item, item, numbers)))
    items = [Item(str(n), display=name, ingredients=ingredients) for n in range(1 + len(others))]
    cohort = SimpleNamespace(timeline=SimpleNamespace(orders=table))
    facts = list(map(load_formulary().describe, items))
    study = SimpleNamespace(
        items=items, facts=facts, dosages=[d and d.standard() for d in dosages], cohorts=[cohort]
    )
    found = Dosages(study, table, np.arange(1000), 5).of(0)
    return [each.dosage.words for each in found.choices] or found.why_none, [r.label for r in found.routes]


def given(patients, dose, route="IV", **cells):
    return [(patient, dosage_from_cells(dose=dose, route=route, **cells)) for patient in patients]


def test_up_to_three_common_dosages_are_offered_commonest_first():
    orders = [order for n in (5, 8, 6, 7) for order in given(range(10 * n, 11 * n), f"{n} mg", route="")]
    assert dosing(*orders) == (["8 mg", "7 mg", "6 mg"], [])


def test_spellings_count_together_also_from_an_adapter_that_gives_only_text():
    orders = [(n, Dosage(text, Concept("PO"), Concept("Q8H"))) for n, text in enumerate(["5 MG", "5mg"] * 3)]
    assert dosing(*orders) == (["5 mg, oral, every 8 hours"], ["oral"])


def test_one_patient_s_many_orders_make_no_dosage_and_name_no_route():
    assert dosing(*given([1, 2, 3, 4] * 9, "5 mg", "by Ann's port")) == ("varied", [])


def test_every_string_of_a_dosage_needs_its_patients():
    orders = [order for n in range(9) for order in given([n], "5 mg", reason=f"the pain of patient {n}")]
    assert dosing(*orders) == ("varied", ["intravenous"])


@pytest.mark.parametrize(
    ("why", "rest"),
    [
        ("varied", [order for n in range(20) for order in given([n], f"{n + 6} mg")]),
        ("not_stated", [(n, None) for n in range(20)]),
        ("set_elsewhere", given(range(6), "0 units")),
    ],
)
def test_the_dosage_of_a_minority_does_not_pass_as_the_usual_one(why, rest):
    assert dosing(*given(range(5), "5 mg"), *rest) == (why, ["intravenous"])


def test_a_mixture_s_dose_is_never_its_carrier_s():
    muddled = [dosage for _, dosage in given([0], "200 mL") + given([0], "200 mg")]

    def offered(dose, route="IV", others=()):
        return dosing(*given(range(5), dose, route), ingredients=MIXTURE, others=others)[0]

    assert offered("50 mL") == "carrier"
    assert offered("10 mL", "PO") == ["10 mL, oral"]
    assert offered("2 g") == offered("2 g", others=[muddled]) == ["2 g, intravenous"]
    assert offered("2 g", others=[muddled, muddled]) == "mixture"


@pytest.mark.parametrize(
    ("name", "dose", "frequency", "carried"),
    [
        ("Insulin 100 UNITS in saline", "100 units", "", False),
        ("Heparin 25,000 units/250 mL", "25000 units", "once", False),
        ("Norepinephrine 4 mg/250 mL", "4 mg", "", False),
        ("Vancomycin 1 g/200 mL", "1 g", "Q12H", True),
        ("Ondansetron 4 mg/2 mL", "4 mg", "", True),
    ],
)
def test_what_a_drip_s_bag_holds_is_not_its_dose(name, dose, frequency, carried):
    assert (dosing(*given(range(5), dose, frequency=frequency), name=name)[0] != "no_rate") == carried


def run(source, out):
    settings = fhir_orderset.Settings(method="search", sets=1, validate="off")
    return fhir_orderset.run(str(source), out, settings)


def test_the_page_workbook_and_draft_give_the_choices_and_the_reason_for_none(tmp_path):
    resources = []
    for n in range(11):
        where = {"subject": ref(f"Patient/p{n}"), "encounter": ref(f"Encounter/s{n}")}
        usual = dose(500 * (1 + n % 2)) | ORAL | named("Q6H PRN") | {"text": f"For Ann {n}"}
        drip = dose(60) | {"route": {"text": "IV DRIP"}}
        resources.append(encounter(f"s{n}", patient=f"p{n}"))
        for name, step in (("a", usual), ("b", drip), ("c", usual)):
            resources.append(drug(f"{name}{n}", coded(name), dosageInstruction=[step], **where))
    (tmp_path / "orders.ndjson").write_text(ndjson(resources))
    run(tmp_path / "orders.ndjson", out := tmp_path / "out")
    rows = [row for sheet in openpyxl.load_workbook(out / "build.xlsx") for row in sheet.values]
    workbook = " ".join(str(cell) for row in rows for cell in row)
    for text in (workbook, (out / "review.html").read_text(), next(out.glob("drafts/*")).read_text()):
        assert "1000 mg, oral, every 6 hours as needed (45% of" in text
        assert "it is an infusion, and its orders give no rate. Usual route: intravenous infusion." in text
        assert "Ann" not in text
        assert "60 mg" not in text


@pytest.mark.parametrize(
    ("name", "dose", "carried"),
    [
        ("Cefazolin + Iso-Osmotic Dextrose", "50 mL", False),
        ("Zorbafil in NS", "20 mL", False),
        ("Cefazolin in dextrose", "2 g", True),
        ("Sodium chloride 0.9% flush", "3 mL", True),
        ("Dextrose 50% in water", "25 mL", True),
        ("Ondansetron injection", "2 mL", True),
    ],
)
def test_the_fluid_in_a_drug_s_name_does_not_give_its_dose(name, dose, carried):
    assert (dosing(*given(range(5), dose), name=name)[0] != "carrier") == carried
