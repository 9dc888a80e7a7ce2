"""A real browser, in which any network request or console error fails the test."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from fhir_orderset.review.decision_file import read_decisions
from fhir_orderset.review.page import render_page

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="package")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no Chromium on PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield launched
        launched.close()


@pytest.fixture
def new_tab(browser):
    """Makes a tab in a fresh profile, given Playwright's context options."""
    contexts, faults = [], []

    def make(**options):
        context = browser.new_context(**{"viewport": {"width": 1280, "height": 800}} | options)
        contexts.append(context)
        context.on("console", lambda message: faults.append(message.text))
        context.on("weberror", lambda error: faults.append(str(error.error)))
        context.on("request", lambda sent: sent.url.startswith(("file:", "blob:")) or faults.append(sent.url))
        return context.new_page()

    yield make
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def show(new_tab, tmp_path):
    """Opens the page of a result from a file, as a reviewer would."""

    def open_page(result, variants=(), at="", tab=None, **options):
        path = tmp_path / "review.html"
        path.write_text(render_page(result, variants), encoding="utf-8")
        tab = tab or new_tab(**options)
        tab.goto("about:blank")
        tab.goto(f"{path.as_uri()}#{at}")
        if options.get("java_script_enabled", True):
            tab.wait_for_selector(".shown")
        return tab

    return open_page


@pytest.fixture
def save(tmp_path):
    """Saves a tab's decisions as decisions.json, and reads them as the next run would."""

    def download(tab):
        with tab.expect_download() as saving:
            tab.get_by_role("button", name="Save decisions").click()
        saving.value.save_as(tmp_path / "decisions.json")
        return read_decisions(tmp_path / "decisions.json")

    return download
