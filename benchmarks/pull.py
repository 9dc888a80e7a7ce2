"""A pull from HAPI against a bare loop that fetches the same pages and discards them.

The pull's time also holds what the loop leaves out: the CapabilityStatement, the counts that check each
search, spooling, and reading the spooled resources into stays and orders.
"""

import argparse
import json
import re
import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import requests

from fhir_orderset.settings import Settings
from fixtures.hapi import loading
from fixtures.hapi.process import sandbox
from orderset_fhir.client.connections import Connections
from orderset_fhir.server import ServerSource

HEADERS = {"Accept": "application/fhir+json", "Cache-Control": "no-cache"}
NEXT = re.compile(rb'"relation":\s*"next",\s*"url":\s*"([^"]+)"')
# The loop follows cursors and export jobs of its own: HAPI serves a used cursor from its cache.
NOT_A_START = re.compile(r"/metadata|_summary=count|_count=1$|_getpages|export-poll-status|/Binary/")


def pull(base, settings):
    with tempfile.TemporaryDirectory() as folder:
        return ServerSource().read(base, settings, Path(folder) / "pull").orders_read


def starting_urls(base, settings):
    """Where each of a pull's searches and exports starts, and how many orders it reads."""
    with patch.object(Connections, "open", autospec=True, side_effect=Connections.open) as spy:
        orders = pull(base, settings)
    urls = [call.args[2] for call in spy.call_args_list]
    return [url for url in urls if not NOT_A_START.search(url)], orders


def bare_loop(urls):
    with requests.Session() as session:
        session.trust_env = False
        session.headers.update(HEADERS)
        for url in urls:
            if "$export" in url:
                bare_export(session, url)
                continue
            while url:
                response = session.get(url)
                response.raise_for_status()
                link = NEXT.search(response.content, 0, 8192)
                url = link and link[1].decode()


def bare_export(session, url):
    job = session.get(url, headers={"Prefer": "respond-async"}).headers["Content-Location"]
    while (status := session.get(job)).status_code == 202:
        time.sleep(float(status.headers["Retry-After"]))
    for file in json.loads(status.content)["output"]:
        session.get(file["url"], headers={"Accept": "application/fhir+ndjson"}).raise_for_status()


def seconds(function, *arguments):
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def row(base, way, repeats):
    options = {"pull": way, "group": loading.GROUP if way == "patients" else None}
    alone, default = Settings(source={"concurrency": 1}, **options), Settings(**options)
    urls, orders = starting_urls(base, alone)
    # In turn, so that a server that is still warming up favours neither.
    rounds = [
        (seconds(pull, base, alone), seconds(bare_loop, urls), seconds(pull, base, default))
        for _ in range(repeats)
    ]
    one, bare, many = map(statistics.median, zip(*rounds, strict=True))
    return (
        f"| {way} | {orders:,} | {bare:.1f} | {one:.1f} | {one / bare:.2f} | {many:.1f} | {many / bare:.2f} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stays", type=int, default=300, help="the size of the simulated ward")
    parser.add_argument("--folder", type=Path, help="load this folder of NDJSON instead of the ward")
    parser.add_argument("--base", help="use this base URL of a sandbox that is already loaded")
    parser.add_argument("--ways", nargs="+", default=["search", "patients", "export"])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with ExitStack() as stack:
        if not (base := options.base):
            base = f"{stack.enter_context(sandbox())}/benchmark{time.time_ns()}"
            folder = options.folder
            resources = (
                loading.ndjson_resources(folder) if folder else loading.ward_resources(stays=options.stays)
            )
            loading.load(base, resources)
        print("| Way | Orders | Bare loop (s) | Pull, 1 connection (s) | Ratio | Pull, default (s) | Ratio |")
        print("|---|--:|--:|--:|--:|--:|--:|")
        for way in options.ways:
            print(row(base, way, options.repeats), flush=True)


if __name__ == "__main__":
    main()
