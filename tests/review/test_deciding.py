"""Taking decisions in a real browser, and getting them back as a file."""

import json

import pytest
from playwright.sync_api import expect

from tests.review import results
from tests.review.results import HOSTILE, cohort, cohort_with_current, result, verdicts

BLOCK_STORAGE = "Object.defineProperty(window, 'localStorage', {get() { throw new DOMException('denied') }})"


def button(tab, name):
    return tab.get_by_role("button", name=name, exact=True)


def test_every_kind_of_decision_survives_a_reload_and_reaches_the_file(show, save):
    tab = show(result(), at="c0-sets")
    button(tab, "Accept Albuterol").click()
    button(tab, "Reject Pulse oximetry").click()
    tab.get_by_label("Pre-tick Prednisolone").check()
    button(tab, "Comment on Prednisolone").click()
    tab.keyboard.type("Give early, as in our pathway")
    tab.get_by_label("Rename the set").first.fill("Asthma admission")
    tab.get_by_label("Comment on the set").first.fill("Agreed")
    tab.reload()

    expect(button(tab, "Reject Pulse oximetry")).to_have_attribute("aria-pressed", "true")
    expect(tab.get_by_label("Pre-tick Prednisolone")).to_be_checked()
    expect(tab.get_by_text("Changed to pre-ticked; costs 0.5 min per 100 stays")).to_be_visible()
    expect(tab.get_by_role("heading", name="Asthma admission")).to_be_visible()
    [saved] = save(tab).sets
    assert (saved.id, saved.cohort, saved.title, saved.comment) == (
        "admission",
        "all",
        "Asthma admission",
        "Agreed",
    )
    assert (saved.on, saved.off) == (results.admission().on, results.admission().off)
    assert [(line.display, line.verdict, line.comment) for line in saved.lines] == [
        ("Albuterol", "accept", ""),
        ("Pulse oximetry", "reject", ""),
        ("Prednisolone", "on", "Give early, as in our pathway"),
    ]


def test_deciding_the_rest_keeps_what_was_decided_and_a_second_click_undoes(show, save):
    tab = show(result(), at="c0-sets")
    button(tab, "Reject Albuterol").click()
    button(tab, "Accept the undecided lines").first.click()
    button(tab, "Accept Prednisolone").click()
    assert verdicts(save(tab)) == {("admission", "00745"): "reject", ("admission", "oximetry"): "accept"}


def test_a_decision_on_an_edit_names_the_set_that_is_revised(show, save):
    tab = show(result(cohort_with_current()), at="c0-edits")
    button(tab, "Reject the edit to Theophylline").click()
    tab.get_by_label("Pre-tick Ipratropium").uncheck()
    saved = save(tab)
    assert verdicts(saved) == {("asthma-2", "theo"): "reject", ("asthma-2", "7213"): "off"}
    assert saved.sets[0].revises == "urn:sets/asthma"


def test_a_line_that_a_guard_rail_keeps_off_cannot_be_pre_ticked(show):
    morphine = results.line("7052", "Morphine", on=False, may_be_on=False)
    tab = show(result(cohort(sets=[results.admission(lines=[morphine])])), at="c0-sets")
    expect(tab.get_by_text("Never pre-ticked")).to_be_visible()
    expect(tab.get_by_role("checkbox")).to_have_count(0)


def test_a_whole_review_can_be_done_by_keyboard(show):
    tab = show(result())

    def press_on(name, key, step="Tab"):
        for _ in range(30):
            tab.keyboard.press(step)
            if tab.evaluate("document.activeElement.ariaLabel ?? document.activeElement.textContent") == name:
                assert tab.evaluate("getComputedStyle(document.activeElement).outlineStyle") != "none"
                return tab.keyboard.press(key)
        pytest.fail(f"the keyboard did not reach {name}")

    press_on("Review the sets", "Enter")
    expect(tab.locator("#c0-sets")).to_be_focused()
    press_on("Reject Albuterol", "Enter")
    press_on("Pre-tick Prednisolone", "Space")
    with tab.expect_download() as saving:
        press_on("Save decisions", "Enter", step="Shift+Tab")
    lines = json.loads(saving.value.path().read_text())["sets"][0]["lines"]
    assert [line["verdict"] for line in lines] == ["reject", "on"]


def test_earlier_decisions_stay_in_the_file_although_their_lines_are_gone(show, save):
    saved = save(show(results.after_a_review()))
    assert verdicts(saved) == {
        ("admission", "5640"): "reject",
        ("admission", "00745"): "accept",
        ("pain", "2670"): "reject",
    }
    assert "urn:test|5640" in saved.sets[0].on


def test_an_earlier_decision_can_be_undone_and_stays_undone(show, save):
    tab = show(results.after_a_review(), at="c0-sets")
    expect(tab.locator("#c0-sets").get_by_text("Not in asthma")).to_be_visible()
    button(tab, "Undo: Rejected, Ibuprofen").click()
    tab.get_by_role("link", name="Decisions").first.click()
    button(tab, "Undo: Rejected, Codeine").click()
    tab.reload()
    assert verdicts(save(tab)) == {("admission", "00745"): "accept"}


def test_decisions_on_one_result_do_not_show_on_another_at_the_same_address(show, save):
    tab = show(result(), at="c0-sets")
    button(tab, "Reject Albuterol").click()
    assert save(show(result(cohort(workload=6001.0)), tab=tab)).sets == []
    assert verdicts(save(show(result(), tab=tab))) == {("admission", "00745"): "reject"}


def test_two_tabs_on_one_result_do_not_overwrite_each_other(show, save):
    first = show(result(), at="c0-sets")
    second = show(result(), at="c0-sets", tab=first.context.new_page())
    button(first, "Reject Albuterol").click()
    expect(button(second, "Reject Albuterol")).to_have_attribute("aria-pressed", "true")
    button(second, "Accept Paracetamol").click()
    assert verdicts(save(second)) == {("admission", "00745"): "reject", ("night", "161"): "accept"}


def test_with_storage_blocked_the_page_says_so_and_still_saves(show, save, new_tab):
    tab = new_tab()
    tab.add_init_script(BLOCK_STORAGE)
    show(result(), at="c0-sets", tab=tab)
    expect(tab.get_by_text("will not remember your decisions")).to_be_visible()
    button(tab, "Reject Albuterol").click()
    assert verdicts(save(tab)) == {("admission", "00745"): "reject"}


def test_a_colleagues_file_is_merged_and_wins_where_both_decided(show, save, tmp_path):
    colleague = show(result(), at="c0-sets")
    button(colleague, "Reject Albuterol").click()
    colleague.get_by_label("Comment on the set").first.fill("Theirs")
    save(colleague)

    tab = show(result(), at="c0-sets")
    button(tab, "Accept Albuterol").click()
    button(tab, "Accept Paracetamol").click()
    tab.get_by_label("Comment on the set").first.fill("Mine")
    tab.locator("#file").set_input_files(tmp_path / "decisions.json")
    expect(tab.locator("#message")).to_contain_text("overruled 1 decision")
    saved = save(tab)
    assert verdicts(saved) == {("admission", "00745"): "reject", ("night", "161"): "accept"}
    assert saved.sets[0].comment == "Mine\nTheirs"


def test_a_wrong_file_is_refused_and_changes_nothing(show, save):
    tab = show(results.after_a_review())
    before = save(tab)
    bad_verdict = {"id": "night", "cohort": "all", "title": "X", "lines": [{"item": "a", "verdict": "maybe"}]}
    for name, content, cause in [
        ("a.json", "<html>", "not a decision file"),
        ("b.json", '{"format": 2, "sets": []}', "newer version"),
        ("c.json", json.dumps({"format": 1, "sets": [bad_verdict]}), "not a decision file"),
    ]:
        tab.locator("#file").set_input_files(
            {"name": name, "mimeType": "text/plain", "buffer": content.encode()}
        )
        expect(tab.locator("#message")).to_contain_text(f"{name} was not loaded")
        expect(tab.locator("#message")).to_contain_text(cause)
    assert save(tab) == before


def test_markup_in_names_and_comments_stays_text_and_keys_come_back_whole(show, save):
    made = results.hostile()
    tab = show(made, at="c0-sets")
    expect(tab.locator("#c0-sets").get_by_role("heading", name=HOSTILE[1], exact=True)).to_be_visible()
    button(tab, "Reject the undecided lines").first.click()
    tab.get_by_label("Rename the set").first.fill(HOSTILE[0])
    tab.get_by_role("searchbox").fill("<img")
    expect(tab.locator("#hits h3")).to_have_text(HOSTILE[1])
    tab.get_by_role("link", name="Decisions").first.click()
    expect(tab.locator("#minutes")).to_contain_text(HOSTILE[0])
    assert tab.locator("img").count() == 0
    [saved] = save(tab).sets
    assert saved.cohort == made.cohorts[0].name
    assert [line.item for line in saved.lines] == made.cohorts[0].sets[0].on
