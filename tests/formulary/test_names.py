import pytest

from fhir_orderset.formulary import load_formulary
from fhir_orderset.records import Concept, Item


def facts(name, *routes, **fields):
    return load_formulary().describe(Item("1", "urn:x", name, **fields), routes)


@pytest.mark.parametrize(
    ("name", "ingredients"),
    [
        ("HYDROmorphone (Dilaudid)", "hydromorphone"),
        ("ACETAMINOPHEN 325 MG PO TABS", "acetaminophen"),
        ("Paracetamol 500mg tablets (Some Maker Ltd)", "acetaminophen"),
        ("Héparine 5000 IU", "heparin"),
        ("Magnesium sulphate 2g", "magnesium sulfate"),
        ("Losartan Potassium", "losartan"),
        ("dexamethasone sodium phosphate 4 mg/mL", "dexamethasone"),
        ("Potassium replacement protocol", "potassium"),
        ("calcium/vitamin D", "calcium, vitamin D"),
        ("Percocet 5/325", "oxycodone, acetaminophen"),
        ("Tylenol #3", "codeine, acetaminophen"),
        ("Piperacillin-Tazobactam 3.375 g in NS", "piperacillin, tazobactam"),
        ("5% Dextrose + PHENYLEPHrine", "phenylephrine"),
        ("Bag + Magnesium Sulfate", "magnesium sulfate"),
        ("cefazolin in sodium chloride 2 g/100 mL", "cefazolin"),
        ("lidocaine 2% in sodium chloride 0.9%", "lidocaine"),
        ("Dextrose 5% in water", "dextrose"),
        ("D5 1/2NS", "dextrose, sodium chloride"),
        ("Dextrose 50% + insulin regular", "dextrose, insulin regular"),
        ("lidocaine 1% (no epinephrine)", "lidocaine"),
        ("insulin lispro protamine", "insulin isophane"),
        ("digoxin immune fab", "digoxin immune fab"),
        ("apomorphine", "apomorphine"),
        ("ibuprofen 400 mg tablet for headache", "ibuprofen"),
    ],
)
def test_a_name_gives_its_active_ingredients(name, ingredients):
    found = facts(name)
    assert (found.known, ", ".join(found.ingredients)) == (True, ingredients)


@pytest.mark.parametrize(
    "name",
    [
        "Zorbatinib",
        "Heparinoid cream",
        "Zorbatinib in sodium chloride 0.9%",
        "sodium chloride 0.9% 100 mL (Zorbatinib)",
        "XYZ in D5W",
        "Zorbatinib potassium",
        "acetaminophen-zorbatinib",
        "acetaminophen 325 mg / zorbatinib",
        "acetaminophen 325 mg zorbatinib 5 mg",
        "acetaminophen tablet with zorbatinib",
        "Acetaminophen + Zorbatinib",
        "Advil PM",
        "Vancomycin trough zorb",
        "insulin pen needles",
        "Zorbatinib level",
        "Bag",
    ],
)
def test_a_name_with_an_unknown_part_is_never_called_safe(name):
    found = facts(name, "PO")
    assert (found.known, found.high_alert) == (False, None)


def test_the_known_part_of_an_unknown_mixture_still_counts():
    found = facts("Morphine + Zorbatinib")
    assert (found.known, found.high_alert) == (False, True)
    assert found.doubles & facts("oxycodone").doubles


@pytest.mark.parametrize(
    ("name", "routes", "high_alert"),
    [
        ("Metoprolol Tartrate", ["PO/NG"], False),
        ("Metoprolol Tartrate", ["IV"], True),
        ("Metoprolol Tartrate", ["oral", "intravenous"], True),
        ("Metoprolol Tartrate", [], True),
        ("Metoprolol Tartrate", ["PO", ""], True),
        ("Metoprolol Tartrate", ["PO/XYZ"], True),
        ("Metoprolol 25 mg tablet", [], False),
        ("Metoprolol IV", ["PO"], True),
        ("Carvedilol", [], False),
        ("Potassium Chloride", ["PO"], False),
        ("Potassium Chloride", ["IVPB"], True),
        ("promethazine injection", ["IM"], True),
        ("lorazepam injection", ["IM"], False),
        ("lorazepam injection", [], True),
        ("Insulin", ["SC"], True),
        ("Warfarin", ["PO"], True),
        ("Aspirin", ["PO"], False),
        ("Fentanyl", ["topical"], True),
        ("Lidocaine 5% Patch", [], False),
        ("Phenylephrine 2.5% ophthalmic solution", [], False),
        ("Bupivacaine", ["epidural"], True),
        ("Baclofen", ["intrathecal"], True),
        ("Dextrose 5%", ["IV"], False),
        ("Dextrose 50%", ["IV"], True),
        ("50 % dextrose", ["IV"], True),
        ("D50W", [], True),
        ("D10W", [], False),
        ("Glucose 500 MG/ML Injection", [], True),
        ("Glucose 50 MG/ML Injection", [], False),
        ("dextrose 25 g/50 mL", ["IV"], True),
        ("Dextrose", ["IV"], True),
        ("Glucose Gel", [], False),
        ("Sodium Chloride 0.9%", ["IV"], False),
        ("Sodium chloride 0,9 %", ["IV"], False),
        ("Sodium Chloride 0.154 MEQ/ML", ["IV"], False),
        ("Sodium Chloride 4 mEq/mL", ["IV"], True),
        ("saline 3%", ["IV"], True),
        ("Saline (hypertonic)", ["IV"], True),
        ("atropine", [], True),
        ("D5 3% NS", ["IV"], True),
        ("Sodium Chloride 3% Inhalation Soln", ["NEB"], False),
        ("5% Dextrose 0.45% Sodium Chloride", ["IV"], False),
        ("dextrose 5%-0.9% NaCl", ["IV"], False),
        ("DEXTROSE-NACL 5-0.45 % IV SOLN", [], False),
        ("Sodium Chloride Flush", ["IV"], False),
        ("Sterile water 1,000 mL", ["IV"], True),
        ("Sterile Water + Cefazolin", ["IV"], False),
    ],
)
def test_high_alert_follows_route_and_strength(name, routes, high_alert):
    assert facts(name, *routes).high_alert is high_alert


@pytest.mark.parametrize(
    ("one", "other", "doubled"),
    [
        ("Aspirin", "Aspirin EC", True),
        ("Tylenol", "Percocet", True),
        ("morphine", "oxycodone", True),
        ("Lovenox", "heparin", True),
        ("ibuprofen", "ketorolac", True),
        ("lisinopril", "losartan", True),
        ("albuterol", "DuoNeb", True),
        ("senna", "docusate", False),
        ("albuterol", "ipratropium", False),
        ("aspirin", "clopidogrel", False),
        ("Sodium Chloride 0.9% Flush", "Sodium Chloride 0.9%", False),
        ("heparin lock flush", "enoxaparin", False),
        ("D5W", "D50W", False),
        ("NS + vancomycin", "NS + cefepime", False),
        ("hydrocortisone cream", "prednisone", False),
        ("erythromycin ophthalmic ointment", "azithromycin", False),
    ],
)
def test_lines_double_by_ingredient_or_hazard(one, other, doubled):
    assert facts(one).known
    assert facts(other).known
    assert bool(facts(one).doubles & facts(other).doubles) is doubled


def test_listed_ingredients_count_beside_the_name():
    morphine, saline, code = Concept("morphine"), Concept("saline"), Concept(code="123")
    assert facts("Zorbex", ingredients=(morphine, saline)).known
    assert facts("Zorbex", ingredients=(saline,)).high_alert is None
    assert facts("ondansetron", ingredients=(Concept("ondansetron"), code)).high_alert is None
    assert facts("ondansetron", ingredients=(code,)).high_alert is False
    assert facts("Dextrose 5%", ingredients=(Concept("dextrose"),)).high_alert is False


@pytest.mark.parametrize(
    ("name", "section"),
    [
        ("Potassium", "Laboratory"),
        ("Heparin anti-Xa level", "Laboratory"),
        ("Urine culture from Foley catheter", "Laboratory"),
        ("Notify provider if glucose is over 180", "Vital signs and monitoring"),
        ("Consult to Nutrition", "Consults"),
        ("CT chest with contrast", "Imaging and other tests"),
        ("Zorb", "Other orders"),
    ],
)
def test_a_service_has_its_section_and_is_no_drug(name, section):
    found = facts(name, kind="service")
    assert (found.section, found.high_alert, found.doubles) == (section, False, frozenset())


def test_the_kind_of_an_order_does_not_hide_what_it_is():
    assert facts("Heparin infusion protocol", kind="service").high_alert
    assert facts("CBC with differential").section == "Laboratory"


@pytest.mark.parametrize(
    ("item", "named"),
    [
        (Item("8255", "urn:hicl"), False),
        (Item("8255", None, "8255"), False),
        (Item("B01AB01", "urn:atc", "B01AB01"), False),
        (Item("D50W"), True),
        (Item("Zorbatinib"), True),
        (Item("8255", "urn:hicl", "Zorbatinib 5 mg"), True),
    ],
)
def test_a_code_is_no_name(item, named):
    assert load_formulary().describe(item).named is named
