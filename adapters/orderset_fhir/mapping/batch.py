"""Resources as they come from a file, split just far enough to tell their types."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import cast

import msgspec
from msgspec import Raw, Struct

from orderset_fhir.mapping.bundles import Bundle, read_bundle
from orderset_fhir.mapping.elements import NULL, BadResourceError, Element, Meta

_ABSENT = cast(Raw, None)
"""For a field that is only ever encoded again. It gives the same text as `NULL`, several times as fast."""


class Envelope(Struct, gc=False, rename="camel"):
    """Any resource. It has the fields of an order, so that the bulk of the input is parsed only once.

    Those stay as JSON text: they repeat from order to order, and other types give them other shapes.
    """

    resource_type: str | None = None
    id: str | None = ""
    meta: Meta | None = None
    extension: Raw = _ABSENT
    modifier_extension: Raw = _ABSENT
    contained: Raw = NULL
    instantiates_canonical: Raw = _ABSENT
    instantiates_uri: Raw = _ABSENT
    based_on: Raw = Raw()
    status: Raw = _ABSENT
    intent: Raw = _ABSENT
    do_not_perform: Raw = _ABSENT
    reported: Raw = _ABSENT
    reported_boolean: Raw = _ABSENT
    reported_reference: Raw = _ABSENT
    code: Raw = _ABSENT
    medication: Raw = _ABSENT
    medication_codeable_concept: Raw = _ABSENT
    medication_reference: Raw = _ABSENT
    subject: Raw = _ABSENT
    encounter: Raw = _ABSENT
    authored_on: str | None = None
    requester: Raw = NULL
    dosage_instruction: Raw = _ABSENT

    @property
    def last_updated(self) -> str | None:
        return self.meta.last_updated if self.meta else None


class OrderFields(Element, frozen=True, array_like=True):
    """Some fields of an `Envelope` that are decoded together."""

    @staticmethod
    def of(orders: list[Envelope]) -> Sequence[object]:
        """Each order's fields, in their order. A comprehension is much quicker than `attrgetter`."""
        raise NotImplementedError


envelope = msgspec.json.Decoder(Envelope).decode
_envelopes = msgspec.json.Decoder(Envelope).decode_lines
split = msgspec.json.Decoder(Raw).decode_lines


class Batch:
    """Some resources, from JSON values that follow one another."""

    def __init__(self, text: bytes | Raw) -> None:
        self._text = text
        self._envelopes = _envelopes(text)
        self.types = {envelope.resource_type or "" for envelope in self._envelopes}
        if "" in self.types:
            raise BadResourceError("this is JSON but no FHIR resource, since it has no resourceType")

    def __len__(self) -> int:
        return len(self._envelopes)

    def envelopes(self, resource_type: str) -> list[Envelope]:
        if self.types == {resource_type}:
            return self._envelopes
        return [envelope for envelope in self._envelopes if envelope.resource_type == resource_type]

    def resources(self, *types: str) -> Iterator[tuple[Envelope, Raw]]:
        """Each resource of these types, with its whole text."""
        if not self.types.isdisjoint(types):
            for envelope, text in zip(self._envelopes, self._texts, strict=True):
                if envelope.resource_type in types:
                    yield envelope, text

    @cached_property
    def bundles(self) -> list[Bundle]:
        return [read_bundle(text) for _, text in self.resources("Bundle")]

    @cached_property
    def _texts(self) -> list[Raw]:
        return split(self._text)
