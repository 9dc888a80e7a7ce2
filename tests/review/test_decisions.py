"""Reading decisions from files as people really save them."""

import json
import shutil
import subprocess

import pytest

from fhir_orderset.errors import InputError
from fhir_orderset.result import Decisions, LineDecision, SetDecision
from fhir_orderset.review.decision_file import read_decisions
from fhir_orderset.runtime import sheet_cells
from tests.review import results
from tests.review.results import cohort_with_current, result, verdicts
from tests.review.workbooks import row, rows, workbook

FILE = {
    "format": 1,
    "sets": [{"id": "a", "cohort": "all", "title": "Bébé", "lines": [{"item": "x", "verdict": "off"}]}],
}


@pytest.fixture
def read(tmp_path):
    def saved_and_read(book):
        book.save(tmp_path / "build.xlsx")
        return read_decisions(tmp_path / "build.xlsx")

    return saved_and_read


def filled():
    book = workbook(result(cohort_with_current()))
    row(book["Lines"], "Albuterol")["Decision"].value = " REJECTED\N{NO-BREAK SPACE}"
    row(book["Lines"], "Prednisolone")["Default"].value = "On"
    row(book["Lines"], "Paracetamol")["Comment"].value = 15
    row(book["Edits"], "Theophylline")["Decision"].value = "Accept"
    row(book["Sets"], "Admission")["New title"].value = "Asthma admission"
    return book


def test_a_filled_workbook_gives_verdicts_titles_comments_and_the_sets_as_reviewed(read):
    decisions = read(filled())
    assert verdicts(decisions) == {
        ("admission", "00745"): "reject",
        ("admission", "8640"): "on",
        ("night", "161"): None,
        ("asthma-2", "theo"): "accept",
    }
    admission, revised, night = decisions.sets
    assert (admission.title, admission.cohort) == ("Asthma admission", "all")
    assert (admission.on, admission.off) == (results.admission().on, results.admission().off)
    assert night.lines[0].comment == "15"
    assert revised.revises == "urn:sets/asthma"


def test_an_untouched_workbook_decides_nothing(read):
    assert read(workbook(result(cohort_with_current()))) == Decisions()


def test_sorting_renaming_moving_and_adding_change_nothing(read):
    book = filled()
    header, *body = book["Lines"].values
    del book["Lines"]
    sheet = book.create_sheet("our copy", 0)
    sheet.append(["Committee of 3 March"])
    sheet.append([])
    sheet.append(["Mine", *(f" {name.upper()}" for name in reversed(header))])
    for values in reversed(body):
        sheet.append(["checked", *reversed(values)])
        sheet.append([])
    book.create_sheet("Agenda").append(["Decision", "Who"])
    assert read(book) == read(filled())


@pytest.mark.skipif(not shutil.which("soffice"), reason="there is no LibreOffice on PATH")
def test_a_workbook_saved_again_by_libreoffice_gives_the_same_decisions(read, tmp_path):
    book = workbook(results.hostile())
    for cells in rows(book["Lines"]):
        cells["Decision"].value, cells["Comment"].value = "reject", "Two\nlines"
    before = read(book)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "again", tmp_path / "build.xlsx"]
    subprocess.run(["soffice", profile, *convert], check=True, capture_output=True, timeout=120)
    assert read_decisions(tmp_path / "again" / "build.xlsx") == before


def test_keys_come_back_whole_whatever_they_hold(read):
    made = results.hostile()
    book = workbook(made)
    for cells in rows(book["Lines"]):
        cells["Decision"].value = "reject"
    [decided] = read(book).sets
    assert decided.cohort == made.cohorts[0].name
    assert [line.item for line in decided.lines] == sorted(made.cohorts[0].sets[0].on)


def test_earlier_decisions_are_carried_forward_until_their_cell_is_cleared(read):
    book = workbook(results.after_a_review())
    decisions = read(book)
    assert verdicts(decisions) == {
        ("admission", "5640"): "reject",
        ("admission", "00745"): "accept",
        ("pain", "2670"): "reject",
    }
    assert "urn:test|5640" in decisions.sets[0].on
    row(book["Earlier decisions"], "Codeine")["Decision"].value = None
    assert [each.id for each in read(book).sets] == ["admission"]


def test_a_rejected_edit_is_carried_forward_and_not_taken_for_a_similar_proposed_set(read):
    rejected = [LineDecision(item="urn:test|00745", verdict="reject")]
    earlier = SetDecision(
        id="old", cohort="all", on=results.admission().on, revises="urn:sets/asthma", lines=rejected
    )
    carried = Decisions(sets=[earlier])
    assert verdicts(read(workbook(result(decisions=carried)))) == {("old", "00745"): "reject"}
    book = workbook(result(cohort_with_current(), decisions=carried))
    assert verdicts(read(book)) == {("asthma-2", "00745"): "reject"}
    assert row(book["Edits"], "Albuterol")["Decision"].value is None


@pytest.mark.parametrize(
    ("sheet", "name", "cells", "message"),
    [
        ("Lines", "Prednisolone", {"Decision": "maybe"}, "'Lines', row 3: expected accept, reject, on, off"),
        ("Lines", "Prednisolone", {"Default": "reject"}, "'Lines', row 3: expected on, off"),
        ("Lines", "Prednisolone", {"Decision": "off"}, "'Lines', row 3: the default was changed to on"),
        ("Lines", "Albuterol", {"Item": None}, "'Lines', row 2: the 'Item' cell is empty"),
        ("Lines", "Albuterol", {"Set id": "other"}, "'Lines', row 2: the Sets sheet has no set 'other'"),
        ("Lines", "Prednisolone", {"Item": "urn:test|00745"}, "row 3: says on, but another row says reject"),
        ("Edits", "Albuterol", {"Decision": "reject"}, "'Edits', row 5: no edit is proposed"),
    ],
)
def test_a_wrong_cell_is_named_by_sheet_and_row(read, sheet, name, cells, message):
    book = filled()
    found = row(book[sheet], name)
    for header, value in cells.items():
        found[header].value = value
    with pytest.raises(InputError, match=message):
        read(book)


@pytest.mark.parametrize("header", ["Decision", "Set id", "Item", "As reviewed"])
def test_a_deleted_column_is_an_error_and_not_a_loss_of_decisions(read, header):
    book = filled()
    book["Lines"].delete_cols(rows(book["Lines"])[0][header].column)
    with pytest.raises(InputError, match=f"'Lines', row 1: expected one column headed '{header}', found 0"):
        read(book)


def test_a_workbook_of_a_newer_or_no_format_is_refused(read):
    book = filled()
    book["Summary"].cell(book["Summary"].max_row, 2).value = 2
    with pytest.raises(InputError, match="format 2 is newer"):
        read(book)
    del book["Summary"]
    with pytest.raises(InputError, match="no Summary sheet"):
        read(book)


def test_a_workbook_past_the_size_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(sheet_cells, "MOST_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(filled())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_is_read_as_editors_save_it(tmp_path, encoding):
    path = tmp_path / "decisions (1).txt"
    path.write_text(json.dumps(FILE, ensure_ascii=False, indent=1), encoding=encoding, newline="\r\n")
    assert read_decisions(path) == Decisions.model_validate(FILE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "line 1: not valid JSON"),
        (b'{"format": 1,\n"sets": [,]}', "line 2: not valid JSON"),
        (b"[" * 100_000, "not a decision file"),
        (result().model_dump_json().encode(), "not a decision file"),
        (b'{"format": 2, "sets": "anything"}', "format 2 is newer"),
        (json.dumps(FILE).replace('"off"', '"no"').encode(), r"at sets\[0\].lines\[0\].verdict"),
        (json.dumps(FILE).replace("verdict", "verdit").encode(), "unknown key 'verdit'"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "is an .xls workbook or has a password"),
        (None, "cannot be read"),
    ],
    ids=range(10),
)
def test_a_wrong_file_gets_its_name_and_the_cause(tmp_path, content, message):
    path = tmp_path / "given.json"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=f"given.json.*{message}"):
        read_decisions(path)
