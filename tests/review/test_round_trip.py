"""From a click or a cell to the next run's drafts, through the real command."""

import json

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from fhir_orderset.plugins import ward_writer
from fhir_orderset.result import Result
from fhir_orderset.ward import simulate
from tests.command import command
from tests.review.workbooks import rows

PRE_TICKED = {"yes": True, "no": False}


@pytest.fixture
def run(tmp_path):
    """Runs the job on a small simulated ward, always into the same folder."""
    source = ward_writer("fhir")(simulate(40), tmp_path / "ward")

    def run_with(*options):
        small = ["--sets", "3", "--validate", "off", "--jobs", "1", "--revise", "3"]
        command("run", source, "--out", tmp_path / "out", *small, *options, timeout=300)
        return Result.model_validate_json((tmp_path / "out" / "result.json").read_bytes()).cohorts[0]

    return run_with


def draft(folder, title):
    """Whether each line of the draft with this title is pre-ticked, by name."""

    def lines(actions):
        for action in actions:
            if "action" in action:
                yield from lines(action["action"])
            else:
                yield action["title"], PRE_TICKED[action["precheckBehavior"]]

    plans = [json.loads(path.read_bytes()) for path in (folder / "out" / "drafts").glob("*.json")]
    [plan] = [plan for plan in plans if title in plan["title"]]
    return dict(lines(plan["action"]))


def test_clicks_reach_the_next_runs_drafts_and_hold_the_week_after(run, new_tab, save, tmp_path):
    first = run()
    reviewed, edit = first.sets[0], first.revision.edits[0]
    rejected, unticked = [line.display for line in reviewed.lines if line.on][:2]
    address = (tmp_path / "out" / "review.html").as_uri()
    tab = new_tab()
    tab.goto(address)
    tab.get_by_role("link", name="Review the sets").click()
    card = tab.locator(f"[data-set='{reviewed.id}']")
    card.get_by_role("button", name=f"Reject {rejected}", exact=True).click()
    card.get_by_label(f"Pre-tick {unticked}", exact=True).uncheck()
    card.get_by_label("Rename the set").fill("Agreed by the committee")
    tab.get_by_role("link", name="Edits", exact=True).click()
    tab.locator(f"[data-set='{edit.set}']").get_by_label(f"Reject the edit to {edit.line.display}").click()

    for _ in ("next week", "the week after"):
        save(tab)
        later = run("--decisions", tmp_path / "decisions.json")
        lines = draft(tmp_path, "Agreed by the committee")
        assert rejected not in lines
        assert lines[unticked] is False
        assert later.decisions_cost > 0
        assert (edit.set, edit.line.item) not in [(each.set, each.line.item) for each in later.revision.edits]
        tab = new_tab()
        tab.goto(f"{address}#decisions")
        expect(tab.get_by_role("button", name=f"Undo: Rejected, {rejected}")).to_be_visible()


def test_a_cell_of_the_workbook_reaches_the_next_runs_drafts(run, tmp_path):
    run()
    book = load_workbook(tmp_path / "out" / "build.xlsx")
    line = rows(book["Lines"])[0]
    line["Decision"].value = "Reject"
    rows(book["Sets"])[0]["New title"].value = "Named by the builder"
    book.save(tmp_path / "filled.xlsx")
    assert line["Order"].value in draft(tmp_path, line["Set"].value)

    run("--decisions", tmp_path / "filled.xlsx")
    assert line["Order"].value not in draft(tmp_path, "Named by the builder")
