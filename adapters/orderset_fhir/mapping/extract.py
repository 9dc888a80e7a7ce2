"""The joins: from `Parsed` to an `Extract`."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.records import ABSENT, Concept, Extract, Item, Orders, Stay
from fhir_orderset.settings import Settings
from fhir_orderset.toolkit import log
from orderset_fhir.mapping.clock import DATE_ONLY, DAY, HOUR, NO_TIME
from orderset_fhir.mapping.copies import drop_copies
from orderset_fhir.mapping.families import Families, name_sets
from orderset_fhir.mapping.items import identify
from orderset_fhir.mapping.medications import resolve_products
from orderset_fhir.mapping.notes import item_notes, stay_notes
from orderset_fhir.mapping.parsed import Parsed
from orderset_fhir.mapping.placement import REASONS, Placement
from orderset_fhir.mapping.products import Product
from orderset_fhir.mapping.references import key
from orderset_fhir.mapping.stays import Census


class CycleError(Exception):
    """A resource that leads back to itself. It is known by its key, since an id must reach no message."""

    def __init__(self, resource: int, cause: str) -> None:
        super().__init__(cause)
        self.resource = resource


class _Sieve:
    """The orders still kept. Each of the others is counted once, under the first reason that it meets."""

    def __init__(self, size: int) -> None:
        self.kept = np.ones(size, np.bool_)
        self.dropped: Counter[str] = Counter()

    def drop(self, reason: str, which: NDArray[np.bool_]) -> None:
        if count := int(np.count_nonzero(which & self.kept)):
            self.dropped[reason] += count
            self.kept &= ~which


def to_extract(parsed: Parsed, settings: Settings) -> Extract:
    """Uses `parsed` up. A cycle raises `CycleError`, or under `skip_bad_lines` loses its orders."""
    orders, bases = parsed.orders.take(), parsed.bases.take()
    if copies := drop_copies(orders, bases, parsed.tables):
        log.info("Further copies of an order, passed over: %s", f"{copies:,}")
    del orders["version"]
    time = orders["time"]

    census = Census(parsed.encounters.items(), settings.stay_class)
    families = Families(orders["key"], bases)
    in_cycle = np.zeros(len(time), np.bool_)
    in_cycle[families.cycles()] = True
    if not settings.skip_bad_lines:
        _refuse_cycles(census, orders["key"][in_cycle])

    lead = max(DAY, -settings.hours[0] * HOUR)
    placement = Placement(census, lead)
    stay = placement.place(list(parsed.context), orders.pop("context"), time)
    products, product, missing = resolve_products(parsed, orders)
    del orders["product"], orders["medication"]
    nameless = np.array([each.is_empty for each in products], np.bool_)[product]

    sieve = _Sieve(len(time))
    statuses = [order_status.dropped for order_status in parsed.order_status]
    for reason in sorted(set(statuses) - {""}):
        sieve.drop(reason, np.array([each == reason for each in statuses])[orders["order_status"]])
    ordered = sieve.kept.copy()
    sieve.drop("cycle", in_cycle)
    sieve.drop("child_order", families.children(ordered, np.isfinite(time) & ~nameless))
    sieve.drop("no_time", time == NO_TIME)
    sieve.drop("date_only", time == DATE_ONLY)
    for code, reason in REASONS.items():
        sieve.drop(reason, stay == code)
    sieve.drop("medication_not_found", nameless & missing)
    sieve.drop("no_item", nameless)
    items, item = _items(products, product, sieve.kept, settings)
    sieve.drop("child_order", families.repeats(ordered, sieve.kept, [stay, item], time))

    kept = sieve.kept
    names, order_set = name_sets([s.order_set for s in parsed.order_status], orders, bases, parsed.groups)
    set_names, order_set = _in_use(names, order_set[kept])
    dosages, dosage = _in_use(list(parsed.dosage), orders["dosage"][kept])
    orders.clear()
    stay = stay[kept]
    return Extract(
        stays=_stays(placement.stays, census, parsed),
        items=items,
        orders=Orders(stay, item[kept], time[kept] - placement.start[stay], order_set, dosage),
        orders_read=len(time),
        dropped=sieve.dropped,
        set_names=set_names,
        dosages=dosages,
        notes=stay_notes(census, settings)
        + item_notes(int(np.count_nonzero(missing & kept)), sieve.dropped, products, settings),
        simulated=bool(census.stays) and all(census.encounters[id_].simulated for id_ in census.stays),
    )


def _refuse_cycles(census: Census, orders: NDArray[np.uint64]) -> None:
    if (id_ := census.cycle()) is not None:
        raise CycleError(key("Encounter", id_), "this Encounter is part of itself, through a cycle in partOf")
    if len(orders):
        raise CycleError(int(orders.min()), "this order is based on itself, through a cycle in basedOn")


def _items(
    products: list[Product], product: NDArray[np.int32], kept: NDArray[np.bool_], settings: Settings
) -> tuple[list[Item], NDArray[np.int32]]:
    uses = np.bincount(product[kept], minlength=len(products)).tolist()
    found = identify(
        {p: count for p, count in zip(products, uses, strict=True) if count}, settings.item_system
    )
    items = sorted({item.key: item for item in found.values()}.values(), key=lambda item: item.key)
    numbers = {item.key: number for number, item in enumerate(items)}
    return items, np.array([numbers[found[p].key] if p in found else ABSENT for p in products], np.int32)[
        product
    ]


def _in_use(values: list[Any], column: NDArray[np.int32]) -> tuple[list[Any], NDArray[np.int32]]:
    """The values that the column uses, in an order of their own, and the column renumbered to match."""
    used = np.zeros(len(values) + 1, np.bool_)  # The last place is that of ABSENT.
    used[column] = True
    order = sorted((n for n, value in enumerate(values) if used[n] and value), key=lambda n: repr(values[n]))
    numbers = np.full(len(values) + 1, ABSENT, np.int32)
    numbers[order] = range(len(order))
    return [values[n] for n in order], numbers[column]


def _stays(ids: list[str], census: Census, parsed: Parsed) -> list[Stay]:
    diagnoses: dict[str | None, list[Concept]] = defaultdict(list)
    # A stay's own diagnoses lead, then come those of its parts, then the Conditions that name any of them.
    for id_ in sorted(census.top, key=lambda id_: (census.top[id_] != id_, id_)):
        for diagnosis in census.encounters[id_].diagnoses:
            if not isinstance(diagnosis, str):
                diagnoses[census.top[id_]] += diagnosis
            elif condition := parsed.conditions.get(diagnosis):
                diagnoses[census.top[id_]] += condition.concepts
    for _, condition in sorted(parsed.conditions.items(), key=lambda pair: pair[0]):
        if (named := census.find(condition.encounter)) is not None:
            diagnoses[census.top[named]] += condition.concepts
    return [
        Stay(
            id=id_,
            patient=census.patient_of(id_),
            admitted=census.encounters[id_].start,
            classes=census.encounters[id_].classes,
            services=census.encounters[id_].services,
            diagnoses=tuple(dict.fromkeys(diagnoses[id_])),
        )
        for id_ in ids
    ]
