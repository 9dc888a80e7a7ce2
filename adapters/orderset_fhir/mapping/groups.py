"""RequestGroup and RequestOrchestration: the orders that were placed from one order set."""

from array import array
from collections.abc import Iterator
from typing import NamedTuple

from msgspec import Raw

from orderset_fhir.mapping.elements import MAX_DEPTH, Element, Reference, decoder
from orderset_fhir.mapping.order_status import named_set
from orderset_fhir.mapping.references import key, link

ORDER_TYPES = ("MedicationRequest", "ServiceRequest")
GROUP_TYPES = ("RequestGroup", "RequestOrchestration")
GROUP = GROUP_TYPES[0]
"""The type under which either is keyed."""


class Group(NamedTuple):
    order_set: str
    members: bytes
    """The keys of its orders, packed."""


class _Action(Element, frozen=True):
    resource: Reference | None = None
    action: "tuple[_Action, ...]" = ()


class _Group(Element, frozen=True):
    status: str = ""
    instantiates_canonical: tuple[str, ...] = ()
    instantiates_uri: tuple[str, ...] = ()
    action: tuple[_Action, ...] = ()


_group = decoder(_Group)


def read_group(text: Raw) -> Group:
    found = _group(text)
    if found.status == "entered-in-error":
        return Group("", b"")
    name = named_set(found.instantiates_canonical, found.instantiates_uri)
    return Group(name, array("Q", _members(found.action, 0)).tobytes())


def _members(actions: tuple[_Action, ...], depth: int) -> Iterator[int]:
    if depth > MAX_DEPTH:
        raise RecursionError
    for action in actions:
        if (target := link(action.resource)).id:
            for resource_type in (target.type,) if target.type else ORDER_TYPES:
                yield key(resource_type, target.id)
        if action.action:
            yield from _members(action.action, depth + 1)
