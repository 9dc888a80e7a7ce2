"""All that has been read so far, in a form that is small, can be merged, and can leave a process."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.records import Dosage
from orderset_fhir.mapping.deletions import Deletions
from orderset_fhir.mapping.encounters import Condition, Encounter
from orderset_fhir.mapping.groups import Group
from orderset_fhir.mapping.interning import Newest, Numbering
from orderset_fhir.mapping.order_status import OrderStatus
from orderset_fhir.mapping.products import Product
from orderset_fhir.mapping.references import Context, key
from orderset_fhir.mapping.requesters import Party

Columns = dict[str, NDArray[Any]]

ORDER_COLUMNS = {
    "key": np.uint64,
    "version": np.float64,
    "export": np.uint16,
    "time": np.float64,
    "stand_in": np.bool_,  # Whether the time is the order's start, for want of an `authoredOn`.
    "contained": np.bool_,  # In a group.
    "medication": np.uint64,
    # Each of these is a number in the table of the same name.
    "product": np.int32,
    "context": np.int32,
    "order_status": np.int32,
    "dosage": np.int32,
    "requester": np.int32,
}
BASIS_COLUMNS = {"row": np.int64, "parent": np.uint64, "is_order": np.bool_, "absolute": np.bool_}
"""One row for each `basedOn` of an order. `is_order` says that the reference names the order's own type."""


class Rows:
    """Columns that grow at the end."""

    def __init__(self, types: dict[str, Any]) -> None:
        self._types = types
        # A bytearray grows in place, where a list of small arrays would be copied whole at the end.
        self._data = {name: bytearray() for name in types}
        self.count = 0

    def append(self, columns: Columns) -> None:
        for name, data in self._data.items():
            data += np.ascontiguousarray(columns[name], self._types[name]).data
        self.count += len(next(iter(columns.values())))

    def take(self) -> Columns:
        """Hands the columns over, so that the taker can free each one."""
        data, self._data, self.count = self._data, {name: bytearray() for name in self._types}, 0
        return {name: np.frombuffer(column, self._types[name]) for name, column in data.items()}


@dataclass
class Parsed:
    orders: Rows = field(default_factory=lambda: Rows(ORDER_COLUMNS))
    bases: Rows = field(default_factory=lambda: Rows(BASIS_COLUMNS))
    product: Numbering[Product] = field(default_factory=Numbering)
    context: Numbering[Context] = field(default_factory=Numbering)
    order_status: Numbering[OrderStatus] = field(default_factory=Numbering)
    dosage: Numbering[Dosage | None] = field(default_factory=Numbering)
    requester: Numbering[Party | None] = field(default_factory=Numbering)
    encounters: Newest[str, Encounter] = field(default_factory=Newest)
    conditions: Newest[str, Condition] = field(default_factory=Newest)
    medications: Newest[int, Product] = field(default_factory=Newest)
    groups: Newest[int, Group] = field(default_factory=Newest)
    parties: Newest[int, Party] = field(default_factory=Newest)
    deletions: Deletions = field(default_factory=Deletions)
    servers: set[str] = field(default_factory=set)
    """Those that Bundles say they are from."""

    @property
    def tables(self) -> dict[str, Numbering[Any]]:
        names = "product", "context", "order_status", "dosage", "requester"
        return {name: getattr(self, name) for name in names}

    def add_orders(self, orders: Columns, bases: Columns) -> None:
        self.bases.append(bases | {"row": bases["row"] + self.orders.count})
        self.orders.append(orders)

    def absorb(self, other: "Parsed") -> None:
        orders = other.orders.take()
        for name, table in self.tables.items():
            orders[name] = table.numbers(other.tables[name])[orders[name]]
        self.add_orders(orders, other.bases.take())
        self.encounters.merge(other.encounters)
        self.conditions.merge(other.conditions)
        self.medications.merge(other.medications)
        self.groups.merge(other.groups)
        self.parties.merge(other.parties)
        self.deletions.merge(other.deletions)
        self.servers |= other.servers

    def apply_deletions(self, orders: Columns) -> NDArray[np.bool_]:
        """Forgets what was deleted, and says which orders were: alone, or from the group that held them."""
        if self.deletions:
            removes = self.deletions.removes
            self.encounters.discard(lambda id_, age: removes(key("Encounter", id_), age))
            self.conditions.discard(lambda id_, age: removes(key("Condition", id_), age))
            for keyed in (self.medications, self.groups, self.parties):
                keyed.discard(removes)
        deleted = self.deletions.remove_rows(orders["key"], orders["version"], orders["export"])
        if len(rows := np.flatnonzero(orders["contained"])):
            held = np.fromiter(
                (each for _, group in self.groups.items() for each in group.contained), np.uint64
            )
            deleted[rows] = ~np.isin(orders["key"][rows], held)
        return deleted
