import pytest

from fhir_orderset.records import dosage_from_cells
from tests.tables.samples import as_workbook, extract_of, read, table_of


def doses(extract):
    return [extract.dosages[at].dose for at in extract.orders.dosage]


@pytest.mark.parametrize(
    ("cells", "dose"),
    [
        ({"dose": "2.50mg"}, "2.5 mg"),
        ({"dose": "2,5 mg"}, "2.5 mg"),
        ({"dose": "0,125 mg"}, "0.125 mg"),
        ({"dose": "1,000 units"}, "1000 units"),
        ({"dose": "25 000 units"}, "25000 units"),
        ({"dose": "5'000 units"}, "5000 units"),
        ({"dose": "10.05 mg/kg"}, "10.05 mg/kg"),
        ({"dose": "1 - 2 puffs"}, "1-2 puffs"),
        ({"dose": "0,5-1,5 mg"}, "0.5-1.5 mg"),
        ({"dose": "40.0", "dose unit": "mEq"}, "40 mEq"),
        ({"dose": "4.000", "dose unit": "mg"}, "4 mg"),
        ({"dose": ".5", "dose unit": "mg"}, "0.5 mg"),
        ({"dose": ",5", "dose unit": "mg"}, "0.5 mg"),
        ({"dose": "5.00E+02", "dose unit": "mg"}, "500 mg"),
        ({"dose": "5,00E+02", "dose unit": "mg"}, "500 mg"),
        ({"dose": "0.30000000000000004", "dose unit": "mg"}, "0.3 mg"),
        ({"dose": "1.0999999999999999", "dose unit": "mg"}, "1.1 mg"),
        ({"dose": "2 500 mg"}, None),
        ({"dose": "1,2,3 mg"}, None),
        ({"dose": "2 as Mrs Smith prefers"}, None),
    ],
)
def test_a_dose_is_an_amount_and_a_unit_and_never_free_text(tmp_path, cells, dose):
    extract = extract_of(tmp_path, cells | {"route": "PO"})
    assert doses(extract) == [dose]
    assert "Smith" not in repr(extract.dosages)


@pytest.mark.parametrize(
    ("separator", "written", "others", "meant"),
    [
        (";", "2,500 mg", [], "2.5 mg"),
        (";", "2,500 mg", ["10 mg"], "2.5 mg"),
        (";", "4.000 mg", [], "4 mg"),
        (";", "5.000 units", ["2,5 mg"], "5000 units"),
        (";", "5.000 units", [], None),
        (";", "1.000 mg", ["500 mg"], None),
        (";", "1,000 mL", ["500 mL"], None),
        (";", "1,500 mL", ["500 mL", "1,000 mL"], None),
        (";", "2,500 mg", [".5 mg"], None),
        (";", "4.000 mg", ["2,500 mg"], None),
        (",", "2,500 mg", ["0.5 mg"], "2500 mg"),
        (",", "2,500 mg", ["0,125 mg"], "2.5 mg"),
        (",", "2,500 mg", [], None),
        (",", "2.125 mg", ["2,5 mg"], None),
        ("\t", "2,500 mg", [], None),
        ("\t", "2,500 mg", ["1,000,000 units"], "2500 mg"),
        ("\t", "2.500 mg", ["1.000.000 units", "40 mg"], "2500 mg"),
        ("\t", "2.500 mg", ["0,5 mg", "4.000 mg"], None),
        ("|", "2,500 mg", ["0.5 mg", "0,5 mg"], None),
        ("|", "5.000 units", ["40 mg"], None),
        ("\t", "1.500 mg", ["500 mg"], None),
        ("\t", "3.125 mg", ["500 mg"], "3.125 mg"),
        ("\t", "1.500 mg", ["500.000 mg"], "1.5 mg"),
    ],
)
def test_three_digits_after_a_mark_are_read_as_the_file_shows_or_left_out_with_a_note(
    tmp_path, separator, written, others, meant
):
    extract = extract_of(tmp_path, *({"dose": dose} for dose in (written, *others)), separator=separator)
    assert doses(extract)[0] == meant
    assert any("ambiguous" in note for note in extract.notes) == (meant is None)


@pytest.mark.parametrize(("dose", "unit"), [("8.6", ""), ("8.6", "3"), ("1 500", "mg"), ("1/2", "tablet")])
def test_a_number_that_gives_no_dose_is_counted_in_a_note(tmp_path, dose, unit):
    extract = extract_of(tmp_path, {"dose": dose, "dose_unit": unit}, {"dose": "5", "dose_unit": "mg"})
    assert doses(extract) == [None, "5 mg"]
    assert ["known unit: 1." in note for note in extract.notes] == [True]


def test_a_workbooks_own_number_is_never_taken_for_thousands(tmp_path):
    book = as_workbook(table_of({"dose": 2.125, "dose_unit": "mg"}, {"dose": "2,5", "dose_unit": "mg"}))
    assert doses(read(tmp_path, book)) == [None, "2.5 mg"]


def test_every_part_of_a_dosage_has_a_column(tmp_path):
    tablet = {
        "dose": "0,5",
        "dose_unit": "g",
        "route": "PO",
        "frequency": "Q6H",
        "PRN": "Y",
        "reason": "pain",
    }
    tablet |= {"duration": "3", "duration_unit": "days", "max daily": "", "maximum": "3,5 g/day"}
    drip = {"rate": "62,5", "rate_unit": "mL/h", "route": "IV", "reason": "dehydration"}
    extract = extract_of(tmp_path, tablet, drip, separator=";")
    first, second = (extract.dosages[at] for at in extract.orders.dosage)
    cells = {"dose": "0.5 g", "route": "PO", "frequency": "Q6H", "duration": "3 days", "maximum": "3.5 g/day"}
    assert first == dosage_from_cells(**cells, as_needed="Y", reason="pain")
    assert (first.as_needed, first.withheld, len(first.maxima)) == (True, None, 1)
    assert (second.rate.value, second.as_needed, second.reasons) == (62.5, False, ())


def test_a_carrier_goes_with_its_drug_and_a_fluid_alone_is_an_order(tmp_path):
    def row(order, code, dose, carrier):
        return {"order_id": order, "code": code, "dose": dose, "carrier": carrier, "frequency": "once"}

    extract = extract_of(
        tmp_path,
        row("1", "magnesium", "2 g", "MAIN"),
        row("1", "saline", "50 mL", "BASE"),
        row("2", "saline", "1000 mL", "BASE"),
        row("3", "potassium", "100 mL", "MAIN"),
        row("3", "saline", "100 mL", "BASE"),
    )
    assert (doses(extract), extract.dropped) == (["2 g", "1000 mL", None], {"carrier": 2})
