"""Reading the page in a real browser."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from fhir_orderset.review import page
from tests.review import results
from tests.review.results import cohort_with_current, result, variants

PHONE = {"width": 360, "height": 740}
VIEWS = ["overview", "c0-summary", "c0-sets", "c0-edits", "c0-current", "c0-workload", "decisions"]


def two_cohorts():
    croup = results.proposed("croup", "Croup " + "W" * 60, [results.line("3264", "Dexamethasone")])
    made = results.after_a_review()
    made.cohorts = [cohort_with_current(), results.cohort(name="Croup", by="diagnosis", sets=[croup])]
    return made


def each_view(tab):
    for view in VIEWS:
        tab.locator(f"nav a[href='#{view}']").click()
        expect(tab.locator(f"#{view}")).to_be_visible()
        tab.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        yield view
    tab.get_by_role("searchbox").fill("e")
    expect(tab.locator("#search")).to_be_visible()
    yield "search"


def test_the_first_screen_holds_the_saving_the_task_the_data_and_the_caveats(show):
    tab = show(result(cohort_with_current()))
    for text in (
        "Against no order sets",
        "Against current sets at best use",
        "2 sets",
        "5 lines",
        "entered in error",
        "model's estimate",
        "assumes the best use",
        "past practice, not guidelines",
    ):
        expect(tab.locator("#c0-summary").get_by_text(text).first).to_be_in_viewport(ratio=1)


def test_no_view_has_an_accessibility_finding(show):
    tab = show(two_cohorts(), variants())
    found = {
        (view, violation["id"], violation["nodes"][0]["html"])
        for view in each_view(tab)
        for violation in Axe().run(tab, options={"resultTypes": ["violations"]}).response["violations"]
    }
    assert found == set()


def test_no_view_is_wider_than_a_phone(show):
    tab = show(two_cohorts(), variants(), viewport=PHONE)
    widths = {view: tab.evaluate("document.documentElement.scrollWidth") for view in each_view(tab)}
    assert widths == dict.fromkeys(widths, PHONE["width"])


def test_without_scripts_the_summary_and_sets_are_readable_and_no_dead_control_shows(show):
    tab = show(result(), java_script_enabled=False)
    expect(tab.get_by_role("heading", name="could cut ordering time")).to_be_in_viewport()
    row = tab.locator("#c0-sets").get_by_role("row", name="Albuterol")
    expect(row.get_by_role("img", name="Pre-ticked")).to_be_visible()
    expect(tab.get_by_text("Scripts are blocked")).to_be_visible()
    expect(tab.locator("button:visible, input:visible")).to_have_count(0)


@pytest.mark.parametrize("most_plain_bytes", [page.MOST_PLAIN_BYTES, 0], ids=["plain", "compressed"])
def test_the_workload_view_switches_profile_sets_and_interval(show, monkeypatch, most_plain_bytes):
    monkeypatch.setattr(page, "MOST_PLAIN_BYTES", most_plain_bytes)
    tab = show(result(cohort_with_current()), variants(), at="c0-workload")
    sets = tab.locator(".browse:visible")
    expect(sets).to_contain_text(["Admission", "First night"])
    tab.get_by_role("combobox", name="Mainly used in").select_option(label="6 to 24\N{NO-BREAK SPACE}h")
    expect(sets).to_have_count(1)
    expect(sets).to_contain_text("First night")
    tab.locator("[data-interval='1']:visible").first.click()
    tab.get_by_role("radio", name="K-means").check()
    expect(sets).to_contain_text("Centroid in seconds")
    tab.get_by_role("radio", name="Clicks").check()
    expect(sets).to_contain_text("Centroid in clicks")
    tab.get_by_role("radio", name="Current sets, as used").check()
    expect(tab.get_by_role("heading", name="Current sets, as used: ordering clicks")).to_be_visible()
    sets.get_by_text("Asthma pathway").click()
    expect(sets.get_by_text("Theophylline")).to_be_visible()


def test_a_large_comparison_names_the_lines_of_compared_sets_without_their_evidence(show, monkeypatch):
    monkeypatch.setattr(page, "MOST_COMPARED_LINES", 0)
    tab = show(result(), variants(), at="c0-workload")
    sets = tab.locator(".browse:visible")
    expect(sets.first.locator("table")).to_have_count(1)
    tab.get_by_role("radio", name="K-means").check()
    sets.locator("summary").click()
    expect(sets.locator("dd")).to_have_text("Paracetamol")
    expect(sets.locator("table")).to_have_count(0)


def test_a_column_is_stacked_by_term_to_the_height_of_its_workload(show):
    tab = show(result(), at="c0-workload")
    column = tab.locator("[data-interval='0']:visible").first
    no_sets = column.locator(".baseline").evaluate("mark => mark.getBBox().height")
    heights = column.locator("rect:not(.baseline)").evaluate_all(
        "all => all.map(mark => mark.getBBox().height)"
    )
    assert [2600 * height / no_sets for height in heights] == pytest.approx(
        [1000, 200, 400, 200, 200], rel=0.01
    )


@pytest.mark.parametrize("most_plain_bytes", [page.MOST_PLAIN_BYTES, 0], ids=["plain", "compressed"])
def test_search_finds_an_item_in_proposed_and_current_sets_of_any_cohort(show, monkeypatch, most_plain_bytes):
    monkeypatch.setattr(page, "MOST_PLAIN_BYTES", most_plain_bytes)
    tab = show(two_cohorts())
    box, links = tab.get_by_role("searchbox"), tab.locator("#hits a")
    box.fill("no such thing")
    expect(tab.locator("#found")).to_contain_text("No set has an order")
    box.fill("3264")
    expect(links).to_contain_text(["Croup"])
    box.fill(" ALBUT")
    expect(links).to_have_text(["Admission", "Asthma pathway", "Croup pathway"])
    links.nth(1).click()
    expect(tab.locator("#c0-current").get_by_role("row", name="Albuterol")).to_be_in_viewport()


def test_choosing_a_cohort_keeps_the_view_and_back_returns(show):
    tab = show(two_cohorts(), at="c0-sets")
    tab.get_by_label("Cohort").select_option(label="Croup")
    expect(tab.get_by_role("button", name="Reject Dexamethasone")).to_be_visible()
    expect(tab.get_by_role("link", name="Current sets")).to_be_hidden()
    tab.go_back()
    expect(tab.get_by_role("button", name="Reject Albuterol")).to_be_visible()


def test_paper_gets_every_view_of_the_chosen_cohort_alone(show):
    tab = show(two_cohorts(), at="c0-sets")
    tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    tab.emulate_media(media="print")
    assert tab.locator(".view:visible").evaluate_all("views => views.map(view => view.id)") == VIEWS[1:]
    expect(tab.locator("nav")).to_be_hidden()


def test_the_page_forbids_its_own_network_use(show):
    policy = show(result()).locator("meta[http-equiv=Content-Security-Policy]").get_attribute("content")
    assert policy.startswith("default-src 'none'")
    assert "unsafe" not in policy
