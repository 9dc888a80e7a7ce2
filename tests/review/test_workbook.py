"""What build.xlsx gives a builder."""

import io
import re
import zipfile

from fhir_orderset.review.workbook import render_workbook
from tests.review import results
from tests.review.results import HOSTILE, cohort_with_current, result
from tests.review.workbooks import row, rows, workbook


def cells(book):
    return [cell for sheet in book for line in sheet.iter_rows() for cell in line if cell.value is not None]


def test_a_line_has_its_code_default_dose_and_evidence():
    found = {header: cell.value for header, cell in row(workbook(result())["Lines"], "Albuterol").items()}
    expected = {
        "Set": "Admission",
        "Code": "00745",
        "System": "urn:test",
        "Default": "on",
        "Dose": "2.5 mg",
        "Route": "Inhaled",
        "Frequency": "Every 4 hours",
        "Patients": 40,
        "Share of patients": 0.8,
        "Saves per 100 stays": 2,
        "Unit": "min",
        "Decision": None,
    }
    assert expected.items() <= found.items()


def test_the_summary_keeps_the_two_kinds_of_current_workload_apart():
    summary = dict(workbook(result(cohort_with_current()))["Summary"].values)
    assert summary["Against current sets at best use"].startswith("11.0% saving in ordering time on new")
    assert summary["Against current sets as used"].startswith("16.0%")
    assert summary["Left out: placed outside the hours studied"] == 700


def test_a_revised_set_is_listed_whole_with_its_edits_first():
    edits = rows(workbook(result(cohort_with_current()))["Edits"])
    assert [(cells["Edit"].value, cells["Order"].value, cells["Default"].value) for cells in edits] == [
        ("Add this line", "Ipratropium", "on"),
        ("Remove this line", "Theophylline", None),
        ("Change to pre-ticked", "Oxygen", "on"),
        ("No change", "Albuterol", "on"),
        ("No change", "Call the registrar", "off"),
    ]


def test_formulas_and_control_characters_stay_text():
    book = workbook(results.hostile())
    assert {cell.data_type for cell in cells(book)} == {"s", "n"}
    assert row(book["Lines"], HOSTILE[2])["Code"].quotePrefix
    assert row(book["Lines"], "bell␇ nul␀ end␍")


def test_no_small_count_of_people_appears_even_if_the_result_holds_one():
    values = [cell.value for cell in cells(workbook(results.with_small_counts()))]
    assert "fewer than 5" in values
    assert not {3, 0.37}.intersection(values)


def test_every_sheet_of_simulated_data_says_so():
    for sheet in workbook(result(cohort_with_current(), simulated=True)):
        assert "Simulated" in [cell.value for cell in sheet["A"]]


def test_the_same_result_gives_the_same_bytes_with_no_time_of_saving():
    content = render_workbook(result())
    assert content == render_workbook(result())
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        assert {part.date_time[0] for part in parts.infolist()} == {1980}
        assert not re.search(rb"\d{4}-\d\d-\d\d", parts.read("docProps/core.xml"))
