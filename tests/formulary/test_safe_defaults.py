import pytest

from tests.command import order, orders
from tests.job.test_reruns import decide

STAYS = range(8)
ROWS = [
    *orders(STAYS, ["Senna", "Docusate", "Bisacodyl", "Zorbafil"], dose="5 mg", route="PO"),
    *orders(STAYS, ["Heparin"], dose="5000 units", route="SC"),
    *orders(STAYS, ["Quxamide"], dose="5 mg", route="IV"),
    *orders(STAYS, ["33377"]),
    *orders(STAYS, ["Nitroglycerin"], dose="100 mg", route="IV drip"),
    *orders(STAYS, ["Restraints", "Vital signs"], kind="service"),
]
HELD_BACK = {
    "Heparin": "high_alert",
    "Quxamide": "unknown_drug",
    "33377": "unknown_drug",
    "Nitroglycerin": "drip",
    "Restraints": "own_decision",
}


def off(result):
    (one,) = result.cohorts[0].sets
    return {line.display: line.held_back for line in one.lines if not line.on}


def test_each_line_that_is_held_back_says_why_in_the_draft_and_on_the_page(run, tmp_path):
    assert off(run(ROWS, "out", sets=1)) == HELD_BACK
    (draft,) = (tmp_path / "out" / "drafts").glob("*.json")
    for path in (draft, tmp_path / "out" / "review.html"):
        assert "Not pre-ticked, since it must be decided for each patient." in path.read_text("utf-8")


@pytest.mark.parametrize("options", [{"rules": {"allow_on": "*"}}, {"safe_defaults": False}])
def test_the_config_overrules_each_of_them(run, options):
    assert off(run(ROWS, sets=1, **options)) == {}


def test_a_reviewer_overrules_each_of_them(run, tmp_path):
    (one,) = run(ROWS, sets=1).cohorts[0].sets
    assert off(run(ROWS, sets=1, decisions=decide(tmp_path, one, dict.fromkeys(HELD_BACK, "on")))) == {}


def test_a_line_that_offers_only_tablets_is_not_called_high_alert_for_the_injections_of_others(run):
    rows = orders(STAYS, ["Senna", "Docusate", "Bisacodyl", "Metoprolol"], dose="25 mg", route="PO")
    rows += [order(stay, "Metoprolol", dose="5 mg", route="IV") for stay in range(8, 14)]
    (line,) = [line for line in run(rows, sets=1).cohorts[0].sets[0].lines if line.display == "Metoprolol"]
    assert (line.on, line.high_alert, line.flags) == (False, False, [])
    assert "also ordered by a route that makes it high-alert" in line.held_back_note


def test_a_source_of_bare_codes_gets_pre_ticked_lines_that_are_all_flagged(run):
    result = run(orders(STAYS, ["101", "102", "103", "104"]), sets=1)
    lines = result.cohorts[0].sets[0].lines
    assert [(line.on, {"unknown_drug", "no_name"} <= set(line.flags)) for line in lines] == [(True, True)] * 4
    assert any("no name" in warning for warning in result.input.check.warnings)


def test_an_order_for_fluids_in_general_doubles_a_named_fluid(run):
    """Sources often record one infusion as both, and sets of just those two would crowd out real ones."""
    rows = orders(STAYS, ["IV fluids", "Vital signs"], kind="service")
    assert list(off(run(rows + orders(STAYS, ["Lactated Ringers"]), sets=1)).values()) == ["duplicate"]
