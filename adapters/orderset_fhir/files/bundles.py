"""The resources of a Bundle, as if each had been a line of NDJSON."""

import re
from collections.abc import Sequence

import msgspec
from msgspec import Raw

from orderset_fhir.mapping.batch import Batch
from orderset_fhir.mapping.bundles import read_head
from orderset_fhir.mapping.elements import NULL

_URN_REFERENCE = re.compile(rb'"reference"\s*:\s*"(urn:[^"\\]+)"')


class Members:
    """The values of a document or an array, or the resources of a Bundle."""

    def __init__(self, texts: Sequence[Raw], urns: Sequence[str] = ()) -> None:
        """`urns` holds each one's `urn:` fullUrl, or an empty string."""
        self.texts = texts
        self._new_ids: dict[int, str] = {}
        self._targets: dict[bytes, bytes] = {}
        for number, urn in enumerate(urns):
            if urn:
                head, own = read_head(texts[number]), urn.rpartition(":")[2]
                if not head.id:
                    self._new_ids[number] = own
                elif head.id != own:
                    target = msgspec.json.encode(f"{head.resource_type}/{head.id}")
                    self._targets[urn.encode()] = b'"reference":' + target

    def text(self, numbers: range) -> bytes | Raw:
        """Some members as JSON. As on a server, a `urn:` reference comes to name its target's id."""
        parts = (
            [self._with_id(n) for n in numbers] if self._new_ids else self.texts[numbers.start : numbers.stop]
        )
        text = parts[0] if len(parts) == 1 else b"\n".join(parts)
        if self._targets:
            return _URN_REFERENCE.sub(lambda found: self._targets.get(found[1], found[0]), text)
        return text

    def _with_id(self, number: int) -> bytes | Raw:
        if number not in self._new_ids:
            return self.texts[number]
        return b'{"id":%b,%b' % (msgspec.json.encode(self._new_ids[number]), bytes(self.texts[number])[1:])


def bundles_in(batch: Batch) -> list[Members]:
    found = []
    for bundle in batch.bundles:
        entries = [entry for entry in bundle.entry or () if entry.resource != NULL]
        urns = [url if (url := entry.full_url or "").startswith("urn:") else "" for entry in entries]
        found.append(Members([entry.resource for entry in entries], urns))
    return found
