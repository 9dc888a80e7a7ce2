"""The FHIR data types that we read, in shapes wide enough for R4, R4B and R5, and their decoding."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

import msgspec
from msgspec import Raw, Struct

Shape = TypeVar("Shape")

MAX_DEPTH = 100
NULL = Raw(b"null")


class BadResourceError(Exception):
    """A resource that cannot be read. The message is the cause; it quotes no value from the data."""


class FatalResourceError(BadResourceError):
    """One that is not passed over as a bad line. The message also says what to do."""


class Element(Struct, frozen=True, gc=False, rename="camel"):
    """The fields of a FHIR element that we use. Being frozen, it can be the key of a cache."""


class Meta(Element, frozen=True):
    last_updated: str | None = None


class Identifier(Element, frozen=True):
    system: str = ""
    value: str = ""


class Coding(Element, frozen=True):
    system: str = ""
    code: str = ""
    display: str = ""
    user_selected: bool = False


class Reference(Element, frozen=True):
    reference: str = ""
    identifier: Identifier | None = None
    display: str = ""
    type: str = ""


class CodeableConcept(Element, frozen=True):
    coding: tuple[Coding, ...] = ()
    text: str = ""


class Codeable(Element, frozen=True):
    """A Coding, CodeableConcept, Reference or CodeableReference: R5 swapped these for one another."""

    system: str = ""
    code: str = ""
    display: str = ""
    coding: tuple[Coding, ...] = ()
    text: str = ""
    concept: CodeableConcept | None = None
    reference: str | Reference = ""
    identifier: Identifier | None = None

    def as_concept(self) -> CodeableConcept:
        if self.code:
            return CodeableConcept((Coding(self.system, self.code, self.display),))
        return self.concept or CodeableConcept(self.coding, self.text)

    def as_reference(self) -> Reference:
        if isinstance(self.reference, Reference):
            return self.reference
        return Reference(self.reference, self.identifier, self.display)


Codeables = Codeable | tuple[Codeable, ...]
"""An element that R5 made a list."""


def each(value: Codeables) -> tuple[Codeable, ...]:
    return value if isinstance(value, tuple) else (value,)


def decoder(shape: type[Shape]) -> Callable[[bytes | Raw], Shape]:
    """A decoder that also takes quoted numbers, and the nulls that data frames write for absent fields."""
    fast = msgspec.json.Decoder(shape, strict=False).decode

    def decode(text: bytes | Raw) -> Shape:
        try:
            return fast(text)
        except msgspec.ValidationError:
            pass
        try:
            return fast(msgspec.json.encode(without_nulls(msgspec.json.decode(text))))
        except msgspec.ValidationError as error:
            raise BadResourceError(wrong_shape(error, shape)) from None

    return decode


def without_nulls(value: Any, depth: int = 0) -> Any:
    """Parsed JSON without its null fields. Also the check that it is shallow enough to walk."""
    if depth > MAX_DEPTH:
        raise RecursionError
    if isinstance(value, dict):
        return {name: without_nulls(part, depth + 1) for name, part in value.items() if part is not None}
    if isinstance(value, list):
        return [without_nulls(part, depth + 1) for part in value]
    return value


def wrong_shape(error: msgspec.ValidationError, shape: type | None = None) -> str:
    """The decoder's complaint, with the element named as FHIR names it."""
    complaint, _, path = str(error).replace("`", "").replace(" | null", "").partition(" - at $")
    if position := re.match(r"\[(\d+)\]", path):  # A field of the shape, or else a line of the batch.
        field = msgspec.structs.fields(shape)[int(position[1])].encode_name if shape else ""
        path = field + path[position.end() :]
    return f"{path.lstrip('.') or 'the line'} is not as FHIR defines it ({complaint.lower()})"
