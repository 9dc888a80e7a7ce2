"""A FHIR server as the source and the target use it: signed in, retried, paged and masked."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self, TypeVar
from urllib.parse import quote, urlencode

import msgspec
import requests

from fhir_orderset.errors import InputError, ServerError
from orderset_fhir.client.access import Access, Role
from orderset_fhir.client.addresses import base_url, is_web_address, on_server
from orderset_fhir.client.answers import Answer, RefusedError, json_object
from orderset_fhir.client.capabilities import Capabilities, Version
from orderset_fhir.client.pages import Page, read_page
from orderset_fhir.client.paging import CutShortError, Search
from orderset_fhir.client.sign_in import SignIn
from orderset_fhir.client.transport import FHIR_JSON, Call, PassingFaultError, Transport

T = TypeVar("T")
Parameters = Mapping[str, str | Sequence[str]]

MOST_RENEWALS = 3


class Client:
    """`with Client(url, settings.target, "target") as client:`. Threads may share it.

    A fault that outlasts the retries is a ServerError. Any other answer that is neither 2xx nor in
    the call's `allow` is a RefusedError, which is an InputError with a `status`.
    """

    def __init__(self, url: str, options: Mapping[str, Any], role: Role = "source") -> None:
        self.base = base_url(url, role)
        self.access = Access.of(options, role)
        self.transport = Transport(self.base, self.access)
        self.mask = self.transport.mask
        self.sign_in = SignIn(self.transport)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.transport.close()

    @cached_property
    def capabilities(self) -> Capabilities:
        cached = {"Cache-Control": "max-age=3600"}  # It is costly to make, and seldom changes.
        not_fhir = (400, 404, 405, 406, 410, 501)
        answer = self.request("GET", "metadata", headers=cached, allow=not_fhir, expect_json=False)
        statement = answer.json()
        if statement.get("resourceType") not in ("CapabilityStatement", "Conformance"):
            advice = "expected a CapabilityStatement in JSON, so check that this is a FHIR base URL"
            raise self.transport.refusal(answer, advice)
        return Capabilities(statement)

    @property
    def fhir_version(self) -> Version:
        if self.capabilities.version is None:
            raise InputError(f"{self.base} speaks FHIR {self.capabilities.release}; expected R4, R4B or R5.")
        return self.capabilities.version

    def url(self, path: str, params: Parameters | None = None) -> str:
        url = path if is_web_address(path) else f"{self.base}/{path}".rstrip("/")
        return f"{url}?{urlencode(params, doseq=True, safe=':,/', quote_via=quote)}" if params else url

    def reach(self, link: str, page: str) -> str:
        """Where to follow a link found at `page`: as it is to a trusted host, else on this server."""
        return link if self.transport.trusts(link) else on_server(link, page, self.base)

    def request(
        self,
        method: str,
        path: str,
        *,
        params: Parameters | None = None,
        headers: Mapping[str, str] | None = None,
        json: Mapping[str, Any] | None = None,
        allow: Collection[int] = (),
        expect_json: bool = True,
        patience: float = 0,
    ) -> Answer:
        """Send to a path under the base, or to a whole URL. It is retried, so it must be safe to repeat."""

        def whole(call: Call, response: requests.Response) -> Answer:
            answer = self.transport.answer(call, response)
            due = (expect_json and method == "GET") or answer.body.startswith(b"{")
            if answer.status == 200 and due and not answer.json():
                raise PassingFaultError(f"{self.transport.said(answer)} but not with whole JSON")
            return answer

        call = Call(method, self.url(path, params), headers or {}, allow=allow, patience=patience)
        if json is not None:
            headers = {"Content-Type": FHIR_JSON, **call.headers}
            call = replace(call, headers=headers, body=lambda: msgspec.json.encode(json))
        return self.send(call, whole)

    def send(self, call: Call, read: Callable[[Call, requests.Response], T]) -> T:
        """Like `Transport.send`, signed in if the host is trusted, and again if the token lapses."""
        if not self.transport.trusts(call.url):
            return self.transport.send(call, read)
        if self.sign_in.sign:
            return self.transport.send(replace(call, sign=self.sign_in.sign), read)
        header = self.sign_in.header()
        for _ in range(MOST_RENEWALS):
            try:
                return self.transport.send(replace(call, authorization=header), read)
            except RefusedError as error:
                refused = header
                if error.status != 401 or not refused or (header := self.sign_in.header(refused)) == refused:
                    raise
        return self.transport.send(replace(call, authorization=header), read)

    def page(self, url: str) -> Page:
        """One page of a search, with a next link that is safe to follow."""

        def whole(call: Call, response: requests.Response) -> Page:
            answer = self.transport.answer(call, response)
            try:
                return read_page(answer)
            except PassingFaultError as fault:
                raise PassingFaultError(f"{self.transport.said(answer)} {fault}") from None

        page = self.send(Call("GET", url), whole)
        return replace(page, next=self.reach(page.next, url)) if page.next else page

    def search(self, kind: str, params: Parameters | None = None) -> list[dict[str, Any]]:
        """Every resource of the type that a search finds, once each. Servers may ignore any parameter."""
        found: dict[str, dict[str, Any]] = {}
        try:
            for page in Search(kind, self.url(kind, params)).pages(self):
                matches = (each for each in page.resources if each[0].resource_type == kind)
                found |= {str(head.id): json_object(text) for head, text in matches}
        except CutShortError as error:
            raise ServerError(f"{error}; run again when the server is well.") from None
        return list(found.values())
