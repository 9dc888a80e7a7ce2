"""RequestGroup and RequestOrchestration: the orders that were placed together, as from one order set."""

from array import array
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import msgspec
from msgspec import Raw, Struct
from msgspec.structs import replace
from xxhash import xxh3_64_hexdigest

from orderset_fhir.mapping.batch import Envelope, envelope
from orderset_fhir.mapping.elements import MAX_DEPTH, NULL, Element, Reference, decoder
from orderset_fhir.mapping.order_status import OrderStatus
from orderset_fhir.mapping.products import contained_by_reference
from orderset_fhir.mapping.references import GROUP_TYPES, ORDER_TYPES, Context, key, link

_ONE_OF = ("exactly-one", "at-most-one")
_SOME_OF = ("any", "one-or-more", "all-or-none")


class Choice(NamedTuple):
    only_one: bool
    alternatives: tuple[tuple[int, ...], ...]
    """The keys of the members under each."""


class Group(Struct, frozen=True, gc=False):
    status: OrderStatus
    context: Context
    authored_on: str
    members: bytes
    """The keys of its orders and of the groups within it, packed."""
    choices: tuple[Choice, ...]
    contained: tuple[int, ...]
    """The keys of the orders that it holds in itself."""


class _Action(Element, frozen=True):
    selection_behavior: str = ""
    resource: Reference | None = None
    action: "tuple[_Action, ...]" = ()


class _Group(Element, frozen=True):
    contained: tuple[Raw, ...] = ()
    author: Raw = msgspec.field(default_factory=lambda: NULL)
    action: tuple[_Action, ...] = ()


_group = decoder(_Group)


def read_group(
    id_: str, head: Envelope, text: Raw, status: OrderStatus, context: Context
) -> tuple[Group, list[tuple[Envelope, Raw]]]:
    """The group, and the orders that it contains as if they stood beside it."""
    found = _group(text)
    orders = _contained_orders(id_, head, found) if found.contained else {}
    keys = {name: key(order.resource_type or "", order.id or "") for name, (order, _) in orders.items()}
    walk = _Walk(keys, contained_by_reference(found.contained, *GROUP_TYPES))
    members = array("Q", walk.members(found.action, 0)).tobytes()
    group = Group(status, context, head.authored_on or "", members, tuple(walk.choices), tuple(keys.values()))
    return group, list(orders.values())


def _contained_orders(id_: str, head: Envelope, group: _Group) -> dict[str, tuple[Envelope, Raw]]:
    texts = contained_by_reference(group.contained, *ORDER_TYPES)
    own_texts = set(map(bytes, texts.values()))
    others = Raw(msgspec.json.encode([text for text in group.contained if bytes(text) not in own_texts]))
    prefix, orders = xxh3_64_hexdigest(id_.encode()), {}
    for name, text in texts.items():
        order = envelope(text)
        own = replace(
            order,
            id=prefix + name,
            meta=head.meta,
            based_on=Raw(bytes(order.based_on).replace(b'"#', f'"{prefix}#'.encode())),
            contained=others if order.contained == NULL else order.contained,
            requester=group.author if order.requester == NULL else order.requester,
        )
        orders[name] = own, text
    return orders


class _Walk:
    def __init__(self, orders: Mapping[str, int], groups: dict[str, Raw]) -> None:
        """Both hold what the group contains, by reference."""
        self._orders = orders
        self._groups = groups
        self.choices: list[Choice] = []

    def members(self, actions: tuple[_Action, ...], depth: int) -> Iterator[int]:
        if depth > MAX_DEPTH:
            raise RecursionError
        for action in actions:
            if action.resource:
                yield from self._targets(action.resource, depth)
            if action.selection_behavior in _ONE_OF + _SOME_OF:
                parts = tuple(tuple(self.members((part,), depth + 1)) for part in action.action)
                self.choices.append(Choice(action.selection_behavior in _ONE_OF, parts))
                yield from (member for part in parts for member in part)
            elif action.action:
                yield from self.members(action.action, depth + 1)

    def _targets(self, reference: Reference, depth: int) -> Iterator[int]:
        if (target := link(reference)).id:
            for resource_type in (target.type,) if target.type else (*ORDER_TYPES, GROUP_TYPES[0]):
                yield key(resource_type, target.id)
        elif reference.reference in self._orders:
            yield self._orders[reference.reference]
        elif text := self._groups.pop(reference.reference, None):  # Taken out, so that no cycle goes on.
            yield from self.members(_group(text).action, depth + 1)
