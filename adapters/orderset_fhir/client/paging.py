"""A search followed to its end, or to the knowledge that the server will not give all of it."""

import re
from array import array
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from fhir_orderset.errors import ServerError
from fhir_orderset.toolkit import log
from orderset_fhir.client.answers import RefusedError
from orderset_fhir.client.pages import Page
from orderset_fhir.client.transport import OUTAGES, PersistentFaultError

MOST_RESTARTS = 3
MOST_IDLE_PAGES = 1000
"""Azure sends runs of empty pages in good faith, so only a very long run is taken as endless."""
OFFSET_CAP = 10_000
"""Where Medplum, and servers built on Elasticsearch, stop unless the search is sorted."""
SORTED = "_sort=_lastUpdated"
INCLUDE = re.compile(r"&_include=[^&]*|_include=[^&]*&?")


class CutShortError(ServerError):
    """The server holds more than it gave."""


class Pager(Protocol):
    def page(self, url: str) -> Page: ...


@dataclass(repr=False)
class Search:
    """A search and how far it has come. One that is made with `next` set goes on from there."""

    kind: str
    url: str
    counted: bool = True
    """Whether to ask for a count where the first page gives no total."""
    next: str | None = None
    total: int | None = None
    ids: "array[int]" = field(default_factory=lambda: array("q"))
    """A hash of each id found, since millions of the ids themselves would fill the memory."""

    @property
    def found(self) -> int:
        return len(np.unique(np.frombuffer(self.ids, np.int64)))

    def pages(self, pager: Pager) -> Iterator[Page]:
        """Every page. After a restart entries come again, so the caller counts each id once."""
        restarts, resumed_at = 0, self.next
        while True:
            try:
                if not (shortfall := (yield from self._walk(pager))):
                    return
            except (RefusedError, PersistentFaultError) as error:
                # Servers have many ways to say that they have forgotten an earlier run's cursor.
                expired = error.status == 410 or (self.next == resumed_at and error.status not in OUTAGES)
                if self.next is None or not (expired or error.status in (400, 404, 422)):
                    raise
                shortfall = f"a later page failed: {error.said}"
                if expired and restarts < MOST_RESTARTS:
                    log.warning(
                        "The server's cursor for %s has expired; starting that search again", self.kind
                    )
                    restarts, resumed_at, self.next, self.total = restarts + 1, None, None, None
                    continue
            if INCLUDE.search(self.url):
                # Only without them can it be told whether the total counted the included resources.
                self.url, self.next, self.total = INCLUDE.sub("", self.url), None, None
                continue
            yield from self._again_sorted(pager, shortfall)
            return

    def _again_sorted(self, pager: Pager, shortfall: str) -> Iterator[Page]:
        error = CutShortError(f"The search for {self.kind} was cut short ({shortfall})")
        if SORTED in self.url:
            raise error
        log.warning("%s; trying it sorted by last update", error)
        self.url, self.next, self.total = _with(self.url, SORTED), None, None
        try:
            yield from self.pages(pager)
        except RefusedError:
            raise error from None

    def _walk(self, pager: Pager) -> Generator[Page, None, str | None]:
        """Yields the pages from `next` on, and returns what is missing at their end, if anything."""
        asked: set[str] = set()
        contents: set[int] = {hash(())}
        others: list[int] = []
        idle, longest = 0, 0
        while True:
            url, first = self.next or self.url, self.next is None
            asked.add(url)
            page = pager.page(url)
            ids = list(map(hash, page.ids(self.kind)))
            self.ids.extend(ids)
            if len(ids) < len(page.resources):
                heads = (head for head, _ in page.resources if head.resource_type != self.kind)
                others += [hash((head.resource_type, str(head.id))) for head in heads]
            if first:
                self.total = self._count(pager) if page.total is None and self.counted else page.total
            self.next = page.next
            yield page
            longest = max(longest, len(ids))
            idle = idle + 1 if hash(tuple(ids)) in contents else 0
            contents.add(hash(tuple(ids)))
            if page.next is None:
                return self._shortfall(pager, page, longest, others)
            if page.next in asked or idle > MOST_IDLE_PAGES:
                return "its pages go round in a circle"

    def _shortfall(self, pager: Pager, last: Page, page_size: int, others: list[int]) -> str | None:
        """`others` has a hash for each entry of another type."""
        found = self.found
        if self.total is None:
            capped = OFFSET_CAP <= found <= OFFSET_CAP + page_size and found % max(page_size, 1) == 0
            return f"it stopped at exactly {found:,} results" if capped else None
        # Some servers count their OperationOutcome as a result.
        found += sum(head.resource_type == "OperationOutcome" for head, _ in last.resources)
        if found >= self.total:
            return None
        # On a live server, resources may have left the result since it was first counted.
        now = self._count(pager)
        if now is not None and 0 < now <= found:
            return None
        # Some add resources unasked, and count those too: once each, or once for every page.
        if not INCLUDE.search(self.url) and self.total - self.found in (len(others), len(set(others))):
            return None
        return f"{self.found:,} of {self.total:,} results came"

    def _count(self, pager: Pager) -> int | None:
        return count_of(pager, INCLUDE.sub("", self.url))


def count_of(pager: Pager, url: str) -> int | None:
    """How many resources a search would find, where the server will say."""
    try:
        return pager.page(_with(url, "_summary=count")).total
    except (RefusedError, PersistentFaultError):
        return None


def _with(url: str, parameter: str) -> str:
    return f"{url}{'&' if '?' in url else '?'}{parameter}"
