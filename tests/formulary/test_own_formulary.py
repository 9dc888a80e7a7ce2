import gzip
from importlib.resources import files

import pytest
from openpyxl import Workbook

from fhir_orderset.errors import InputError
from fhir_orderset.formulary import built_in, load_formulary
from fhir_orderset.records import Item


@pytest.fixture
def own(tmp_path):
    def load(content):
        path = tmp_path / "ours.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        formulary = load_formulary(path)
        return lambda name, *routes, code="1", **more: formulary.describe(
            Item(code, "x", name, **more), routes
        )

    return load


def test_a_new_name_holds_for_every_item_that_has_it(own):
    facts = own("Name,Class,Other names\nZorbafil,Opioids,Zorbex\n")
    for name in ("ZORBAFIL HCl 5 mg tablet", "NS + Zorbex"):
        found = facts(name)
        assert (found.known, found.high_alert, found.ingredients) == (True, True, ("zorbafil",))
        assert found.doubles & facts("morphine").doubles
    assert not facts("Zorbafil-Quxamide").known


def test_an_ingredient_is_changed_under_all_its_names_and_for_that_formulary_alone(own):
    facts = own("Drug,High risk\nPhenytoin,IV\nparacetamol,Y\ntramadol,no\n")
    assert [facts("Dilantin", route).high_alert for route in ("IV", "PO")] == [True, False]
    assert [facts(name).high_alert for name in ("Tylenol", "Fioricet", "Ultram")] == [True, True, False]
    assert load_formulary().describe(Item("Tylenol")).high_alert is False


def test_only_the_high_alert_cell_lowers_a_risk(own):
    facts = own("Name,Class,High-alert\nheparin,Blood agents,\nepinephrine,antidote,\ndextrose,,no\n")
    assert [facts(name, "IV").high_alert for name in ("heparin", "epinephrine", "D50W")] == [True] * 3
    assert facts("heparin").doubles & facts("enoxaparin").doubles


def test_a_brand_takes_the_facts_of_its_ingredients(own):
    facts = own("Name,Ingredients,Class\nZorbex,Zorbafil + paracetamol,\nZorbafil,,NSAID\nSalzo,saline 3%,\n")
    assert facts("Zorbex 5/325 tablet").doubles == {"zorbafil", "NSAID", "acetaminophen"}
    assert facts("Salzo 500 mL", "IV").purpose == "low sodium"


def test_a_row_with_an_item_or_a_form_is_about_that_item_alone(own):
    facts = own(
        "Name,Item,Ingredients,High-alert\nZorbafil 5 mg tablet,,,no\n,x|7,heparin,\nMorphine,8,,no\n"
    )
    assert [facts(name).high_alert for name in ("ZORBAFIL 5MG TABLET", "Zorbafil IV")] == [False, None]
    assert (facts("", code="7").ingredients, facts("", code="7").named) == (("heparin",), False)
    assert [facts("Morphine", code=code).high_alert for code in ("8", "9")] == [False, True]
    assert facts("Morphine", code="8").doubles & facts("Morphine", code="9").doubles


def test_a_section_places_a_service_and_does_not_make_a_drug_known(own):
    facts = own("Name,Section\nZorb round,nursing\nQuxamide,Our trial drugs\n")
    assert (facts("Zorb round", kind="service").known, facts("Zorb round").section) == (True, "Nursing")
    assert (facts("Quxamide").high_alert, facts("Quxamide").section) == (None, "Our trial drugs")


def test_a_copy_of_the_built_in_table_changes_nothing(own):
    facts = own((files("fhir_orderset.formulary") / "tables" / "drugs.csv").read_bytes())
    plain = load_formulary()
    special = (row["Name"] for row in built_in.rows("drugs") if row["When"] or row["High-alert"])
    names = {*special, "Percocet", "Lovenox", "saline 3%", "dextrose 20%", "heparin flush"}
    for route in ("IV", "PO", "topical"):
        changed = [n for n in names if facts(n, route) != plain.describe(Item("1", "x", n), [route])]
        assert changed == []


TABLE = "Name,High-alert\nZorbéx,yes\n"


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.encode("cp1252"),
        gzip.compress(TABLE.encode()),
        TABLE.replace("\n", "\r\n").replace(",", ";"),
        TABLE.replace("\n", "\r").replace(",", "\t"),
        'sep=,\nOur list\n\n"HIGH_ALERT", "Drug name",Notes\nTRUE, " Zorbéx ","two\nlines"\n,,\n',
        "Ingredient|High alert?\nZorbéx|x",
    ],
)
def test_a_table_is_read_however_it_was_saved(own, content):
    assert own(content)("Zorbex").high_alert is True


def test_a_workbook_is_read_whatever_its_sheet_is_called(tmp_path):
    book = Workbook()
    sheet = book.create_sheet("Any")
    for row in (["Our list"], ["Item", "High-alert"], [8255, True]):
        sheet.append(row)
    book.save(tmp_path / "ours.xlsx")
    assert load_formulary(tmp_path / "ours.xlsx").describe(Item("8255", "urn:hicl")).high_alert is True


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no header"),
        ("Name,Hihg-alert\nZorbex,yes\n", "has no header"),
        ("Name,Drug,Class\n", "row 1: 'Name' and 'Drug' are the same column"),
        ("Name,High-alert\nmorphine,yes\nZorbex 5 mg,maybe\n", "row 3: expected yes, no, iv, injection"),
        ("Name,High-alert\n,yes\n", "row 2 has neither a Name nor an Item"),
        ("Name,High-alert\nZorbex,no,yes\n", "row 2 has more cells"),
        ('Name,High-alert\n"Zorbex,no\nheparin,no\n', "row 2: a quote"),
        ("Name,High-alert\nZorbex,no\nZORBEX,yes\n", "row 3 says something else of the drug in row 2"),
        ("Name,Class\nZorbex,painkiller\n", "row 2: 'zorbex' is not in the built-in formulary"),
        ("Item,Ingredients\n7,morphien\n", "row 2: 'morphien' is not in the built-in formulary"),
        ("Name,When,High-alert\nmorphine,at night,no\n", "row 2: under When, expected"),
        (b"PK\x03\x04 cut short", "is damaged"),
    ],
)
def test_a_fault_is_named_with_its_row(own, content, message):
    with pytest.raises(InputError, match=message):
        own(content)


def test_a_column_that_is_not_used_is_mentioned(own, caplog):
    own("Name,Class,Hihg-alert\nphenytoin,anticonvulsant,yes\n")
    assert "not used: Hihg-alert" in caplog.text
