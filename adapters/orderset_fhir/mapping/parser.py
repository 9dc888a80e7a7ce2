"""The hot path: batches of resources into `Parsed`.

Orders differ in their id and time and in little else. So the rest of each is cut into four runs of
JSON text, a run is decoded only the first time that it is met, and no Python function is called
for each order.
"""

from array import array
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, TypeVar

import msgspec
import numpy as np
from msgspec import Raw
from numpy.typing import NDArray
from xxhash import xxh3_128_hexdigest

from orderset_fhir.mapping.batch import Batch, Envelope, OrderFields
from orderset_fhir.mapping.clock import Clock, version, versions
from orderset_fhir.mapping.dosages import DosageFields, dosage
from orderset_fhir.mapping.elements import Element, Reference, decoder
from orderset_fhir.mapping.encounters import EncounterReader
from orderset_fhir.mapping.groups import GROUP, GROUP_TYPES, ORDER_TYPES, read_group
from orderset_fhir.mapping.interning import Memo
from orderset_fhir.mapping.order_status import StatusFields, order_status
from orderset_fhir.mapping.parsed import Columns, Context, Parsed
from orderset_fhir.mapping.products import ProductFields, ProductReader
from orderset_fhir.mapping.references import key, keys, link

Fields = TypeVar("Fields", bound=OrderFields)

_encode = msgspec.json.Encoder().encode


class _ContextFields(OrderFields, frozen=True):
    subject: Reference | None
    encounter: Reference | None

    @staticmethod
    def of(orders: list[Envelope]) -> Sequence[object]:
        return [(o.subject, o.encounter) for o in orders]


class _BasisFields(Element, frozen=True, array_like=True):
    based_on: tuple[Reference, ...] | None


_basis = decoder(_BasisFields)


class _Run(Generic[Fields]):
    """Some fields of an order, turned into a number."""

    def __init__(self, shape: type[Fields], number: Callable[[Fields], int]) -> None:
        decode = decoder(shape)
        self._fields = shape.of
        self._numbers = Memo[bytes, int](lambda text: number(decode(text)))

    def numbers(self, orders: list[Envelope]) -> NDArray[np.int32]:
        texts = map(_encode, self._fields(orders))
        return np.fromiter(map(self._numbers.__getitem__, texts), np.int32, len(orders))


class Parser:
    def __init__(self, item_systems: Sequence[str], clock: Clock) -> None:
        parsed = self.parsed = Parsed()
        self._clock = clock
        self._encounters = EncounterReader(clock)
        self._products = ProductReader(item_systems)
        self._mentioned = array("i"), array("Q")
        dosages = Memo[DosageFields, int](lambda fields: parsed.dosage[dosage(fields)])
        self._mention = _Run(ProductFields, self._number_mention)
        self._dosage = _Run(DosageFields, dosages.__getitem__)
        self._standing = _Run(StatusFields, lambda fields: parsed.order_status[order_status(fields)])
        self._context = _Run(
            _ContextFields,
            lambda fields: parsed.context[Context(link(fields.subject), link(fields.encounter))],
        )

    def add(self, batch: Batch) -> None:
        """If this raises, the sound part of the batch can be added again and nothing is counted twice."""
        parsed = self.parsed
        for id_, updated, text in _identified(batch, "Encounter"):
            parsed.encounters.offer(id_, updated, self._encounters.encounter(text))
        for id_, updated, text in _identified(batch, "Condition"):
            parsed.conditions.offer(id_, updated, self._encounters.condition(text))
        for id_, updated, text in _identified(batch, "Medication"):
            product = self._products.of_medication(text)
            parsed.medications.offer(key("Medication", id_), updated, product)
        for id_, updated, text in _identified(batch, *GROUP_TYPES):
            parsed.groups.offer(key(GROUP, id_), updated, read_group(text))
        kinds = [(name, batch.envelopes(name)) for name in ORDER_TYPES if name in batch.types]
        for orders, bases in [(self._columns(*kind), _bases(*kind)) for kind in kinds]:
            parsed.add_orders(orders, bases)

    def _columns(self, resource_type: str, orders: list[Envelope]) -> Columns:
        mention = self._mention.numbers(orders)
        no_dosage = np.full(len(orders), self.parsed.dosage[None], np.int32)
        return {
            "key": keys(resource_type, [o.id or "" for o in orders]),
            "version": versions([o.meta.last_updated if o.meta else None for o in orders]),
            "time": self._clock.instants([o.authored_on for o in orders], "authoredOn"),
            "product": np.frombuffer(self._mentioned[0], np.int32)[mention],
            "medication": np.frombuffer(self._mentioned[1], np.uint64)[mention],
            "context": self._context.numbers(orders),
            "order_status": self._standing.numbers(orders),
            "dosage": self._dosage.numbers(orders) if resource_type == "MedicationRequest" else no_dosage,
        }

    def _number_mention(self, fields: ProductFields) -> int:
        """The Medication's key is kept apart from the product: Epic has a Medication for each order."""
        mention = self._products.of_order(fields)
        products, medications = self._mentioned
        products.append(self.parsed.product[mention.product])
        medications.append(mention.medication)
        return len(products) - 1


def _identified(batch: Batch, *types: str) -> Iterator[tuple[str, float, Raw]]:
    """The id, version and text of each resource. One with no id is known by its content."""
    for envelope, text in batch.resources(*types):
        id_ = envelope.id or xxh3_128_hexdigest(msgspec.json.format(text, indent=-1))
        yield id_, version(envelope.last_updated), text


def _bases(resource_type: str, orders: list[Envelope]) -> Columns:
    rows, parents, are_orders = [], [], []
    for row in [row for row, order in enumerate(orders) if order.based_on]:
        for target in map(link, _basis(b"[%b]" % orders[row].based_on).based_on or ()):
            for parent_type, written in ((resource_type, (resource_type,)), (GROUP, GROUP_TYPES)):
                if target.id and (target.type in written or not target.type):
                    rows.append(row)
                    parents.append(key(parent_type, target.id))
                    are_orders.append(target.type == resource_type)
    return {
        "row": np.array(rows, np.int64),
        "parent": np.array(parents, np.uint64),
        "is_order": np.array(are_orders, np.bool_),
    }
