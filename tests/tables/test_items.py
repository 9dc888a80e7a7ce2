import logging

import pytest

from fhir_orderset.settings import Settings
from orderset_tables import TableSource
from tests.tables.samples import extract_of, save


def items(extract):
    return {item.key: (item.display, item.kind) for item in extract.items}


def test_a_drug_and_a_test_with_one_code_are_two_items(tmp_path):
    extract = extract_of(
        tmp_path,
        {"code": "101", "display": "Paracetamol", "type": "drug", "dose": "500 mg"},
        {"code": "101", "display": "Tylenol", "type": "IV"},
        {"code": "101", "display": "Blood count", "type": "lab"},
        {"code": "101", "display": "BLOOD COUNT", "type": "Point of care"},
        {"code": "101", "display": "Blood flow scan", "type": "Imaging"},
        {"code": "101", "display": "Blood count"},
    )
    assert [extract.items[at].key for at in extract.orders.item] == [
        *["medication|101"] * 2,
        *["lab|101"] * 2,
        "imaging|101",
        "lab|101",
    ]
    assert "different items" in extract.notes[0]


def test_types_alone_tell_two_items_apart_but_a_missing_type_does_not(tmp_path):
    rows = [
        {"code": "1", "type": "drug"},
        {"code": "1", "type": "lab"},
        {"code": "2", "type": "lab"},
        {"code": "2"},
    ]
    assert list(items(extract_of(tmp_path, *rows))) == ["2", "medication|1", "service|1"]


@pytest.mark.parametrize(
    "code",
    [
        "0",
        "00000000000",
        "00000-0000-00",
        "-1",
        "-999",
        "99999",
        "99999-9999-99",
        "UNKNOWN",
        "NF",
        "NONFORM",
        "*Unspecified",
        "No matching concept",
    ],
)
def test_a_placeholder_is_split_by_name(tmp_path, code):
    names = ("Senna", "Senna", "SENNA", "Heparin", "")
    extract = extract_of(tmp_path, *({"code": code, "system": "ndc", "display": name} for name in names))
    assert [(item.key, item.coded) for item in extract.items] == [("Heparin", False), ("Senna", False)]
    assert extract.dropped == {"no_item": 1}


def test_a_code_of_zero_may_be_a_real_one_and_the_config_names_other_placeholders(tmp_path):
    rows = [{"code": "0", "display": name} for name in ("Senna", "Oral senna 8.6 mg")]
    rows += [{"code": "800001", "display": name} for name in ("Iron", "Zinc")]
    assert list(items(extract_of(tmp_path, *rows))) == ["0", "800001"]
    assert list(items(extract_of(tmp_path, *rows, tables=[{"placeholders": 800001}]))) == [
        "0",
        "Iron",
        "Zinc",
    ]


@pytest.mark.parametrize(
    ("value", "dose", "kind"),
    [
        ("M", "2 mg", "medication"),
        ("Arzneimittel", "2 mg", "medication"),
        ("INPATIENT_MED", "", "medication"),
        ("L", "", "service"),
        ("Supply", "1 each", "service"),
        ("Drug level", "", "service"),
        ("Drug test", "", "service"),
        ("Nuclear Medicine", "", "service"),
        ("Non-medication", "", "service"),
    ],
)
def test_a_type_is_read_by_its_words_or_else_by_its_doses(tmp_path, value, dose, kind):
    assert extract_of(tmp_path, {"type": value, "dose": dose}).items[0].kind == kind


def test_the_run_says_how_types_were_read_and_the_config_corrects_it(tmp_path, caplog):
    rows = [{"encounter": stay, "type": "P"} for stay in range(5)]
    rows += [{"encounter": 1, "code": "b", "type": "for Mrs Smith"}] * 9
    [note] = extract_of(tmp_path, *rows).notes
    assert 'as a service: "P", 1 not named here' in note
    with caplog.at_level(logging.INFO):
        extract = extract_of(tmp_path, *rows[:5], types={"p": "medication"})
    assert (extract.items[0].kind, extract.notes) == ("medication", [])
    assert 'as a medication: "P"' in caplog.text


def test_items_that_go_by_their_names_do_so_in_any_case(tmp_path):
    rows = [{"drug": name} for name in ("Heparin", "heparin", "Heparin")]
    extract = extract_of(tmp_path, *rows, columns={"code": "drug", "display": "drug"})
    assert items(extract) == {"Heparin": ("Heparin", "medication")}


def test_names_under_a_placeholder_that_share_only_a_word_are_different_items(tmp_path):
    names = ["Sodium bicarbonate", "Sodium chloride"]
    assert list(items(extract_of(tmp_path, *({"code": "0", "display": name} for name in names)))) == names


@pytest.mark.parametrize(("codes", "keys"), [(["7.0", "8.00", ""], ["7", "8"]), (["99.0", "99.1"],) * 2])
def test_codes_lose_their_zeros_only_in_a_column_of_floats(tmp_path, codes, keys):
    assert list(items(extract_of(tmp_path, *({"code": code} for code in codes)))) == keys
    lines = [["order_set", "code", "default"], *(["A", code, "on"] for code in codes)]
    [current] = TableSource().read_current(save(tmp_path, lines), Settings())
    assert [line.keys[0] for line in current.lines] == keys


def test_any_code_is_split_by_name_if_many_unrelated_names_have_most_of_its_orders(tmp_path):
    names = [f"{drug} oral tablet" for drug in ("Iron", "Melatonin", "Senna", "Thiamine", "Zinc")]
    rows = [{"code": "800001", "display": name} for name in names]
    assert list(items(extract_of(tmp_path, *rows))) == names
    assert list(items(extract_of(tmp_path, *rows, *rows[:1] * 3))) == ["800001"]
    assert list(items(extract_of(tmp_path, *rows, *[{"code": "800001"}] * 3))) == ["800001"]


def test_with_no_types_a_name_that_never_has_a_dose_does_not_take_anothers(tmp_path):
    rows = [{"code": "101", "display": "Paracetamol", "dose": "500 mg"}, {"code": "101", "display": "Urea"}]
    assert list(items(extract_of(tmp_path, *rows))) == ["Paracetamol", "Urea"]
    assert list(items(extract_of(tmp_path, rows[0], rows[0] | {"display": "Tylenol"}))) == ["101"]


def test_an_unknown_type_is_a_medication_although_many_of_its_orders_lack_a_dose(tmp_path):
    rows = [{"type": "M", "code": code, "dose": dose} for code, dose in (("a", "2 mg"), ("b", ""), ("c", ""))]
    assert {item.kind for item in extract_of(tmp_path, *rows).items} == {"medication"}
