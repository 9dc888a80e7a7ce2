"""The PlanDefinitions on a server: finding, reading and conditionally writing them."""

import re
from collections.abc import Iterator
from itertools import count

import msgspec

from fhir_orderset.toolkit import log
from orderset_fhir.client.answers import Answer, RefusedError, issues, json_object
from orderset_fhir.client.client import Client
from orderset_fhir.client.transport import FHIR_JSON, Call, PersistentFaultError
from orderset_fhir.plans.draft_stamp import JOB_TAG, job_of
from orderset_fhir.plans.elements import Json, child, string
from orderset_fhir.publishing.server_copy import ServerCopy

PAGE_SIZE = "100"
MOST_HISTORY_PAGES = 50

_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9.-]{0,63}")
# What servers answer when they have no `$validate`, or none for us.
_NO_VERDICT = (400, 403, 404, 405, 500, 501)


class ConflictError(Exception):
    """The resource is no longer as it was read."""


class RejectedError(Exception):
    """The server will not keep one draft. The message says why, as the rest of a sentence about it."""


class Store:
    def __init__(self, client: Client, job: str) -> None:
        self.client = client
        self.job = job
        self._warned = False

    def drafts(self) -> dict[str, ServerCopy]:
        """The job's drafts, in any status."""
        try:
            found = self.client.search(
                "PlanDefinition", {"_tag": f"{JOB_TAG}|{self.job}", "_count": PAGE_SIZE}
            )
        except RefusedError as error:
            if error.status not in (400, 422, 501):
                raise
            found = self.client.search("PlanDefinition", {"_count": PAGE_SIZE})
        return {plan["id"]: ServerCopy(plan["id"], plan) for plan in found if self._is_ours(plan)}

    def vanished(self, known: dict[str, ServerCopy]) -> dict[str, ServerCopy]:
        """The job's drafts that only the server's history shows: deleted, or stripped of their tag."""
        last: dict[str, Json] = {}
        for plan in filter(self._is_ours, self._history()):
            last.setdefault(plan["id"], plan)
        now = filter(None, (self.read(name) for name in last if name not in known))
        return {copy.id: ServerCopy(copy.id, last[copy.id], deleted=copy.deleted) for copy in now}

    def read(self, name: str) -> ServerCopy | None:
        answer = self.client.request("GET", f"PlanDefinition/{name}", allow=(404, 410))
        if answer.status == 404:
            return None
        if answer.status == 410:
            return ServerCopy(name, {}, deleted=True)
        return ServerCopy(name, answer.json(), _version(answer))

    def write(self, plan: Json, over: ServerCopy | None) -> str:
        """Store the plan if the server still holds `over`, and return its new version where that is told."""
        tries = count()

        def body() -> bytes:
            # A try whose answer was lost may have landed, and not every server honours If-None-Match.
            if next(tries) and self.read(plan["id"]) != over:
                raise ConflictError
            return msgspec.json.encode(plan)

        headers = {"Content-Type": FHIR_JSON}
        if over is None:
            headers["If-None-Match"] = "*"
        elif over.version:
            headers["If-Match"] = f'W/"{over.version}"'
        url = self.client.url(f"PlanDefinition/{plan['id']}")
        call = Call("PUT", url, headers, body, allow=(400, 404, 405, 409, 410, 412, 422))
        answer = self.client.send(call, self.client.transport.answer)
        if answer.status in (409, 410, 412):
            raise ConflictError
        if answer.status in (404, 405):
            advice = "the server must let these credentials create PlanDefinitions under ids that we choose"
            raise self.client.transport.refusal(answer, advice)
        if answer.status in (400, 422):
            raise RejectedError(f"was refused: the server {self.client.transport.said(answer)}")
        return _version(answer)

    def errors(self, plan: Json) -> list[str]:
        """What the server's validator holds against a plan. HAPI, for one, stores invalid resources."""
        answer = self.client.request(
            "POST", "PlanDefinition/$validate", json=plan, allow=(*_NO_VERDICT, 412, 422)
        )
        if answer.status not in _NO_VERDICT:
            return [self.client.mask.quote(issue.text) for issue in issues(answer.json()) if issue.is_error]
        if not self._warned:
            log.warning(
                "Publishing without $validate, to which the server %s", self.client.transport.said(answer)
            )
        self._warned = True
        return []

    def _is_ours(self, plan: Json) -> bool:
        """Judged here, since a server may ignore the search's parameters or fold their case."""
        return job_of(plan) == self.job and bool(_ID.fullmatch(str(plan.get("id", ""))))

    def _history(self) -> Iterator[Json]:
        """Recent versions, newest first."""
        if "history-type" not in self.client.capabilities.interactions("PlanDefinition"):
            return
        # Without `_since`, HAPI cuts the history off at a count that it has cached.
        query = {"_since": "2000-01-01T00:00:00Z", "_count": PAGE_SIZE}
        url: str | None = self.client.url("PlanDefinition/_history", query)
        for _ in range(MOST_HISTORY_PAGES):
            if url is None:
                return
            try:
                page = self.client.page(url)
            except (RefusedError, PersistentFaultError) as error:
                log.warning("Deleted drafts are known only by their ids, for want of history: %s", error)
                return
            yield from (json_object(text) for _, text in page.resources)
            url = page.next


def _version(answer: Answer) -> str:
    tag = answer.headers.get("ETag", "").removeprefix("W/").strip('"')
    # The body comes first, since proxies rewrite the ETag of what they compress.
    return string(child(answer.json(), "meta"), "versionId") or tag
