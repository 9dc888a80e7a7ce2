"""The hot path: batches of resources into `Parsed`.

Orders differ in their id and time and in little else. So the rest of each is cut into four runs of
JSON text, a run is decoded only the first time that it is met, and no Python function is called
for each order.
"""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress
from typing import Generic, TypeVar

import msgspec
import numpy as np
from msgspec import Raw
from numpy.typing import NDArray
from xxhash import xxh3_128_hexdigest

from orderset_fhir.mapping.batch import Batch, Envelope, OrderFields
from orderset_fhir.mapping.clock import NO_TIME, Clock, version, versions
from orderset_fhir.mapping.dosages import DosageFields, dosage
from orderset_fhir.mapping.elements import NULL, Element, Reference, decoder
from orderset_fhir.mapping.encounters import EncounterReader
from orderset_fhir.mapping.groups import Group, read_group
from orderset_fhir.mapping.interning import Age, Memo
from orderset_fhir.mapping.order_status import StatusFields, order_status
from orderset_fhir.mapping.parsed import BASIS_COLUMNS, Columns, Parsed
from orderset_fhir.mapping.products import ProductFields, ProductReader
from orderset_fhir.mapping.references import GROUP_TYPES, ORDER_TYPES, Context, key, keys, link
from orderset_fhir.mapping.requesters import PRACTITIONER, ROLE, RequesterFields, read_party, requester
from orderset_fhir.mapping.stand_in_times import start_of

Fields = TypeVar("Fields", bound=OrderFields)
Value = TypeVar("Value")

_LOOK_INSIDE = -1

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
_requester = decoder(RequesterFields)


class _Run(Generic[Fields, Value]):
    """Some fields of a request, turned into a value."""

    def __init__(self, shape: type[Fields], value: Callable[[Fields], Value]) -> None:
        decode = decoder(shape)
        self._fields = shape.of
        self._values = Memo[bytes, Value](lambda text: value(decode(text)))

    def values(self, requests: list[Envelope]) -> Iterator[Value]:
        return map(self._values.__getitem__, map(_encode, self._fields(requests)))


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
        self._status = _Run(StatusFields, lambda fields: parsed.order_status[order_status(fields)])
        self._context = _Run(_ContextFields, lambda fields: parsed.context[_context(fields)])
        self._group_status = _Run(StatusFields, order_status)
        self._group_context = _Run(_ContextFields, _context)
        self._requester = Memo[bytes, int](self._number_requester)

    def add(self, batch: Batch, export: int = 0) -> None:
        """If this raises, the sound part of the batch can be added again and nothing is counted twice."""
        parsed = self.parsed
        deletions = [deletion for bundle in batch.bundles for deletion in bundle.deletions()]
        for id_, age, _, text in _identified(batch, export, "Encounter"):
            parsed.encounters.offer(id_, age, self._encounters.encounter(text))
        for id_, age, _, text in _identified(batch, export, "Condition"):
            parsed.conditions.offer(id_, age, self._encounters.condition(text))
        for id_, age, _, text in _identified(batch, export, "Medication"):
            parsed.medications.offer(key("Medication", id_), age, self._products.of_medication(text))
        for id_, age, head, text in _identified(batch, export, PRACTITIONER, ROLE):
            parsed.parties.offer(key(head.resource_type or "", id_), age, read_party(id_, text, {}))
        groups, contained = self._groups(batch, export)
        tables = []
        for name in ORDER_TYPES:
            if name in batch.types:
                tables.append(self._columns(name, batch.envelopes(name), batch.resources(name), export))
            if held := [pair for pair in contained if pair[0].resource_type == name]:
                tables.append(self._columns(name, [order for order, _ in held], held, export))
                tables[-1][0]["contained"][:] = True
        for orders, bases in tables:
            parsed.add_orders(orders, bases)
        for group in groups:
            parsed.groups.offer(*group)
        for deleted, time in deletions:
            parsed.deletions.add(deleted, (time, export))
        parsed.servers.update(*(bundle.servers() for bundle in batch.bundles))

    def _groups(
        self, batch: Batch, export: int
    ) -> tuple[list[tuple[int, Age, Group]], list[tuple[Envelope, Raw]]]:
        found = list(_identified(batch, export, *GROUP_TYPES))
        heads = [head for _, _, head, _ in found]
        fields = self._group_status.values(heads), self._group_context.values(heads)
        groups, contained = [], []
        for (id_, age, head, text), status, context in zip(found, *fields, strict=True):
            group, orders = read_group(id_, head, text, status, context)
            groups.append((key(GROUP_TYPES[0], id_), age, group))
            contained += orders
        return groups, contained

    def _columns(
        self, resource_type: str, orders: list[Envelope], texts: Iterable[tuple[Envelope, Raw]], export: int
    ) -> tuple[Columns, Columns]:
        """Those of the orders and of their `basedOn`. `texts` is gone through only if a time is missing."""
        count, mention = len(orders), _numbers(self._mention, orders)
        time = self._clock.instants([o.authored_on for o in orders], "authoredOn")
        stand_in = ~np.isfinite(time)
        for row, (order, text) in compress(enumerate(texts), stand_in) if stand_in.any() else ():
            if (start := start_of(text, order.authored_on, self._clock)) != NO_TIME:
                time[row] = start
        has_dosage = resource_type == "MedicationRequest"
        columns = {
            "key": keys(resource_type, [o.id or "" for o in orders]),
            "version": versions([o.meta.last_updated if o.meta else None for o in orders]),
            "export": np.full(count, export),
            "time": time,
            "stand_in": stand_in,
            "contained": np.zeros(count, np.bool_),
            "product": np.frombuffer(self._mentioned[0], np.int32)[mention],
            "medication": np.frombuffer(self._mentioned[1], np.uint64)[mention],
            "context": _numbers(self._context, orders),
            "order_status": _numbers(self._status, orders),
            "dosage": _numbers(self._dosage, orders)
            if has_dosage
            else np.full(count, self.parsed.dosage[None]),
            "requester": self._requesters(orders),
        }
        return columns, _bases(resource_type, orders)

    def _number_mention(self, fields: ProductFields) -> int:
        """The Medication's key is kept apart from the product: Epic has a Medication for each order."""
        mention = self._products.of_order(fields)
        products, medications = self._mentioned
        products.append(self.parsed.product[mention.product])
        medications.append(mention.medication)
        return len(products) - 1

    def _requesters(self, orders: list[Envelope]) -> NDArray[np.int32]:
        texts = [o.requester for o in orders]
        if texts.count(NULL) == len(texts):
            return np.full(len(orders), self.parsed.requester[None], np.int32)
        numbers = np.fromiter(map(self._requester.__getitem__, map(bytes, texts)), np.int32, len(orders))
        for row in np.flatnonzero(numbers == _LOOK_INSIDE).tolist():
            numbers[row] = self._requester[b"%b,%b" % (texts[row], orders[row].contained)]
        return numbers

    def _number_requester(self, text: bytes) -> int:
        """`text` is the requester, and after it what the order contains, if that has been asked for."""
        fields = _requester(b"[%b]" % text)
        if (
            fields.contained is msgspec.UNSET
            and fields.requester
            and fields.requester.reference.startswith("#")
        ):
            return _LOOK_INSIDE
        return self.parsed.requester[requester(fields)]


def _numbers(run: _Run[Fields, int], orders: list[Envelope]) -> NDArray[np.int32]:
    return np.fromiter(run.values(orders), np.int32, len(orders))


def _context(fields: _ContextFields) -> Context:
    return Context(link(fields.subject), link(fields.encounter))


def _identified(batch: Batch, export: int, *types: str) -> Iterator[tuple[str, Age, Envelope, Raw]]:
    """The id, age, envelope and text of each resource. One with no id is known by its content."""
    for envelope, text in batch.resources(*types):
        id_ = envelope.id or xxh3_128_hexdigest(msgspec.json.format(text, indent=-1))
        yield id_, (version(envelope.last_updated), export), envelope, text


def _bases(resource_type: str, orders: list[Envelope]) -> Columns:
    rows = []
    for row in [row for row, order in enumerate(orders) if order.based_on]:
        for target in map(link, _basis(b"[%b]" % orders[row].based_on).based_on or ()):
            for parent_type in (target.type,) if target.type else (resource_type, GROUP_TYPES[0]):
                if target.id and (parent_type == resource_type or parent_type in GROUP_TYPES):
                    rows.append(
                        (row, key(parent_type, target.id), target.type == resource_type, bool(target.base))
                    )
    table = np.array(rows, list(BASIS_COLUMNS.items()))
    return {name: table[name] for name in BASIS_COLUMNS}
