"""The size of review.html for a simulated hospital split by service, and how soon it opens in Chromium.

python -m benchmarks.page --cohorts 20 --commands run compare
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.commands import COMMAND
from fhir_orderset.plugins import ward_writer
from fhir_orderset.ward import simulate

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

# The page's own clock starts with the navigation. Two frames on, the view has been painted.
WHEN_PAINTED = """
window.painted = new Promise((resolve) => {
  const done = () => requestAnimationFrame(() => resolve(performance.now()));
  const look = () => (document.querySelector(".shown") ? done() : requestAnimationFrame(look));
  look();
});
"""


def write_page(command: str, source: Path, out: Path, time_limit: float) -> Path:
    options = ["--current", source.with_name("current-sets.csv"), "--split-by", "service", "--revise", "10"]
    limit = ["--time-limit", str(time_limit)]
    subprocess.run([COMMAND, command, source, "--out", out, *options, *limit], check=True, stdout=sys.stderr)
    return out / "review.html"


def seconds_to_open(browser: Browser, address: str, repeats: int) -> float:
    """The median, each time in a fresh profile with nothing cached."""
    times = []
    for _ in range(repeats):
        with browser.new_context() as context:
            tab = context.new_page()
            tab.add_init_script(WHEN_PAINTED)
            tab.goto(address)
            times.append(tab.evaluate("window.painted") / 1000)
    return statistics.median(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=20)
    parser.add_argument("--stays", type=int, default=3000)
    parser.add_argument("--current-sets", type=int, default=700)
    parser.add_argument("--commands", nargs="+", choices=["run", "compare"], default=["run", "compare"])
    parser.add_argument("--time-limit", type=float, default=30, help="seconds of solving")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the pages")
    options = parser.parse_args()
    chromium = shutil.which("chromium") or sys.exit("There is no chromium on PATH.")

    print("| Command | Cohorts | Sets | Current sets | MB | First screen, s | A cohort's sets, s |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = (options.keep or Path(scratch)).resolve()
        ward = simulate(options.stays, services=options.cohorts, current_sets=options.current_sets)
        source = ward_writer("csv")(ward, folder / "ward")
        for command in options.commands:
            page = write_page(command, source, folder / command, options.time_limit)
            markup = page.read_text("utf-8")
            cohorts, sets = markup.count('<div class="cohort"'), markup.count('data-kind="Proposed"')
            with playwright.chromium.launch(executable_path=chromium, args=FLAGS) as browser:
                first = seconds_to_open(browser, page.as_uri(), options.repeats)
                deep = seconds_to_open(browser, f"{page.as_uri()}#c0-sets", options.repeats)
            print(
                f"| {command} | {cohorts} | {sets} "
                f"| {len(ward.sets)} | {page.stat().st_size / 1e6:.2f} | {first:.2f} | {deep:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
