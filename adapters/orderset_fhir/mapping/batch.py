"""Resources as they come from a file, split just far enough to tell their types."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import msgspec
from msgspec import Raw, Struct

from orderset_fhir.mapping.bundles import Bundle, read_bundle
from orderset_fhir.mapping.elements import NULL, BadResourceError, Element, Meta


class Envelope(Struct, gc=False, rename="camel"):
    """Any resource. It has the fields of an order, so that the bulk of the input is parsed only once.

    Those stay as JSON text: they repeat from order to order, and other types give them other shapes.
    """

    resource_type: str | None = None
    id: str | None = ""
    meta: Meta | None = None
    extension: Raw = NULL
    modifier_extension: Raw = NULL
    contained: Raw = NULL
    instantiates_canonical: Raw = NULL
    instantiates_uri: Raw = NULL
    based_on: Raw = Raw()
    status: Raw = NULL
    intent: Raw = NULL
    do_not_perform: Raw = NULL
    reported: Raw = NULL
    reported_boolean: Raw = NULL
    reported_reference: Raw = NULL
    code: Raw = NULL
    medication: Raw = NULL
    medication_codeable_concept: Raw = NULL
    medication_reference: Raw = NULL
    subject: Raw = NULL
    encounter: Raw = NULL
    authored_on: str | None = None
    requester: Raw = NULL
    dosage_instruction: Raw = NULL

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
