"""Whether a request is something that a clinician ordered, and which order set it names."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from orderset_fhir.mapping.batch import Envelope, OrderFields
from orderset_fhir.mapping.elements import Element, Reference

OPTION = "intent_option"
"""The one reason that a group can lift."""

_NOT_ORDERED = ("plan", "proposal", "directive", "reflex-order", "filler-order")
_NEVER_SIGNED = ("draft", "entered-in-error")


class Progress(IntEnum):
    """How far a request came, which tells the alternative that was chosen."""

    NONE = 0
    UNDER_WAY = 1
    ENDED = 2


_PROGRESS = dict.fromkeys(("active", "on-hold"), Progress.UNDER_WAY)
_PROGRESS |= dict.fromkeys(("completed", "stopped", "ended"), Progress.ENDED)


class OrderStatus(NamedTuple):
    dropped: str
    """Why the request is no order; empty if it is one."""
    order_set: str
    progress: Progress


class StatusFields(OrderFields, frozen=True):
    status: str | None
    intent: str | None
    do_not_perform: bool | None
    reported: bool | None
    reported_boolean: bool | None
    reported_reference: Reference | None
    instantiates_canonical: tuple[str, ...] | str | None
    instantiates_uri: tuple[str, ...] | str | None
    extension: "tuple[Extension, ...] | None"
    modifier_extension: tuple[Element, ...] | None

    @staticmethod
    def of(orders: list[Envelope]) -> Sequence[object]:
        return [
            (
                o.status,
                o.intent,
                o.do_not_perform,
                o.reported,
                o.reported_boolean,
                o.reported_reference,
                o.instantiates_canonical,
                o.instantiates_uri,
                o.extension,
                o.modifier_extension,
            )
            for o in orders
        ]


class Extension(Element, frozen=True):
    url: str = ""
    value_canonical: str = ""
    value_uri: str = ""


def order_status(fields: StatusFields) -> OrderStatus:
    # R5 has no instantiatesCanonical on MedicationRequest, and offers an extension in its place.
    extended = [
        extension.value_canonical or extension.value_uri
        for extension in fields.extension or ()
        if extension.url.endswith(("instantiatesCanonical", "instantiatesUri"))
    ]
    status = (fields.status or "").strip().lower()
    name = _named_set(fields.instantiates_canonical, extended, fields.instantiates_uri)
    return OrderStatus(_why_dropped(status, fields), name, _PROGRESS.get(status, Progress.NONE))


def _why_dropped(status: str, fields: StatusFields) -> str:
    intent = (fields.intent or "").strip().lower()
    if status in _NEVER_SIGNED:
        return f"status_{status.replace('-', '_')}"
    if intent in _NOT_ORDERED:
        return f"intent_{intent.replace('-', '_')}"
    if fields.do_not_perform:
        return "do_not_perform"
    if fields.reported or fields.reported_boolean or fields.reported_reference:
        return "reported_not_ordered"
    if fields.modifier_extension:
        return "modifier_extension"
    return OPTION if intent == "option" else ""


def _named_set(*sources: Iterable[str] | str | None) -> str:
    """The order set among some canonicals, with its version and without the `#line` within it."""
    canonicals = [c for source in sources for c in ([source] if isinstance(source, str) else source or ())]
    names = [canonical.partition("#")[0].strip().rstrip("|") for canonical in canonicals]
    sets = [name for name in names if name and "ActivityDefinition/" not in name]
    return min(sets, key=lambda name: "PlanDefinition/" not in name, default="")
