"""What a Bundle says besides its resources: which server it is from, and what was deleted there."""

import re
from collections.abc import Iterator
from urllib.parse import unquote

import msgspec
from msgspec import Raw

from orderset_fhir.mapping.clock import version
from orderset_fhir.mapping.elements import NULL, BadResourceError, Element, Meta, Reference, decoder
from orderset_fhir.mapping.references import key, link, server_of

_SEARCH = re.compile(r"(?:.*/)?(\w+)/?\?(.*)")
_COUNTED = ("MedicationRequest", "ServiceRequest", "Encounter")


class _Request(Element, frozen=True):
    method: str = ""
    url: str = ""


class _Response(Element, frozen=True):
    status: str = ""
    last_modified: str = ""


class Entry(Element, frozen=True):
    full_url: str | None = None
    resource: Raw = msgspec.field(default_factory=lambda: NULL)
    request: _Request | None = None
    response: _Response = _Response()

    @property
    def deletes(self) -> bool:
        asked = self.request is not None and self.request.method.strip().upper() == "DELETE"
        return asked and not self.response.status.startswith(("4", "5"))


class Head(Element, frozen=True):
    resource_type: object = None
    id: object = None


read_head = msgspec.json.Decoder(Head).decode


class Bundle(Element, frozen=True):
    meta: Meta = Meta()
    type: str = ""
    timestamp: str = ""
    entry: tuple[Entry, ...] | None = None

    def servers(self) -> set[str]:
        bases = {(entry.full_url or "").rsplit("/", 2)[0] for entry in self.entry or ()}
        return set(map(server_of, bases)) - {""}

    def deletions(self) -> Iterator[tuple[int, float]]:
        """The key and time of each, unless the Bundle goes on to create the resource again."""
        entries = self.entry or ()
        if not any(entry.deletes for entry in entries):
            return
        later = set()
        for entry in entries if self.type == "history" else entries[::-1]:
            if entry.deletes:
                time = version(entry.response.last_modified or self.timestamp or self.meta.last_updated)
                yield from ((each, time) for each in _targets(entry) if each not in later)
            elif entry.resource != NULL:
                found = read_head(entry.resource)
                later.add(key(str(found.resource_type), str(found.id)))


read_bundle = decoder(Bundle)


def _targets(entry: Entry) -> list[int]:
    url = (entry.request and entry.request.url.strip()) or entry.full_url or ""
    if search := _SEARCH.fullmatch(url):
        if ids := re.fullmatch(r"_id=([^&]+)", unquote(search[2])):
            return [key(search[1], id_) for id_ in ids[1].split(",")]
        if search[1] in _COUNTED:
            raise BadResourceError("a DELETE names its resources by a search, which only a server can follow")
        return []
    target = link(Reference(url.rstrip("/")))
    if not (target.type and target.id):
        raise BadResourceError("a DELETE does not name its resource as Type/id")
    return [key(target.type, target.id)]
