"""One page of a search, decoded no further than paging and following references need."""

import zlib
from dataclasses import dataclass
from typing import Any

import msgspec

from orderset_fhir.client.answers import UNREADABLE, Answer, Issue, issues, json_object
from orderset_fhir.client.transport import PassingFaultError


class Outline(msgspec.Struct, rename="camel", gc=False):
    """What a resource is, whose it is and what it points to. Judging the shapes is left to the reader."""

    resource_type: str
    id: Any = None
    status: Any = None
    subject: Any = None
    encounter: Any = None
    requester: Any = None
    practitioner: Any = None
    part_of: Any = None
    based_on: Any = None
    medication_reference: Any = None
    medication: Any = None
    ingredient: Any = None
    contained: Any = None
    diagnosis: Any = None
    reason_reference: Any = None
    reason: Any = None
    action: Any = None
    product_reference: Any = None


Resource = tuple[Outline, bytes]
"""An outline, and the whole resource as the server wrote it."""

outline = msgspec.json.Decoder(Outline).decode


class _Entry(msgspec.Struct, rename="camel", gc=False):
    full_url: Any = None
    resource: msgspec.Raw = msgspec.Raw()


class _Link(msgspec.Struct):
    relation: str = ""
    url: str = ""


class _Bundle(msgspec.Struct, rename="camel"):
    resource_type: str
    total: int | None = None
    link: list[_Link] | None = None
    entry: list[_Entry] | None = None


_bundle = msgspec.json.Decoder(_Bundle).decode


@dataclass(frozen=True, repr=False)
class Page:
    url: str
    resources: list[Resource]
    issues: list[Issue]
    total: int | None
    next: str | None
    """The link to the next page."""
    first_address: str = ""
    """The `fullUrl` of the first entry, which shows what the server calls itself."""

    def ids(self, kind: str) -> list[str]:
        return [
            str(head.id or zlib.crc32(text)) for head, text in self.resources if head.resource_type == kind
        ]


def read_page(answer: Answer) -> Page:
    try:
        bundle = _bundle(answer.body)
        texts = [bytes(entry.resource) for entry in bundle.entry or ()]
        resources = [(outline(text), text) for text in texts if text.startswith(b"{")]
    except UNREADABLE:
        raise PassingFaultError("but not with a whole FHIR Bundle in JSON") from None
    if bundle.resource_type != "Bundle":
        raise PassingFaultError("but not with a Bundle")
    outcomes = [json_object(text) for head, text in resources if head.resource_type == "OperationOutcome"]
    following = next((link.url for link in bundle.link or () if link.relation == "next"), None)
    found = [issue for outcome in outcomes for issue in issues(outcome)]
    address = str(bundle.entry[0].full_url or "") if bundle.entry else ""
    return Page(answer.url, resources, found, bundle.total, following or None, address)
