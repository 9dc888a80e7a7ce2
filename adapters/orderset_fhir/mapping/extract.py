"""The joins: from `Parsed` to an `Extract`."""

from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.records import ABSENT, Concept, Extract, Item, Orders, Stay
from fhir_orderset.settings import Settings
from fhir_orderset.toolkit import log
from orderset_fhir.mapping.catch_alls import without_catch_alls
from orderset_fhir.mapping.clinicians import clinicians
from orderset_fhir.mapping.clock import DATE_ONLY, NO_TIME, Clock
from orderset_fhir.mapping.copies import drop_copies
from orderset_fhir.mapping.families import Families, Mask
from orderset_fhir.mapping.interning import Numbering
from orderset_fhir.mapping.items import Identified, identify
from orderset_fhir.mapping.medications import Resolved, resolve_products, shared_products
from orderset_fhir.mapping.membership import inherit
from orderset_fhir.mapping.notes import item_notes, stay_notes, time_notes
from orderset_fhir.mapping.parsed import Columns, Parsed
from orderset_fhir.mapping.placement import NOT_A_STAY, REASONS, Placement
from orderset_fhir.mapping.products import Product
from orderset_fhir.mapping.references import key
from orderset_fhir.mapping.sieve import Sieve
from orderset_fhir.mapping.stays import Census


class CycleError(Exception):
    """A resource that leads back to itself. It is known by its key, since an id must reach no message."""

    def __init__(self, resource: int, cause: str) -> None:
        super().__init__(cause)
        self.resource = resource


def to_extract(parsed: Parsed, settings: Settings, *, pulled: bool = False) -> Extract:
    """Uses `parsed` up, and frees each column once it has served, since a year holds millions of orders.

    A cycle raises `CycleError`, or under `skip_bad_lines` loses its orders.
    """
    orders, bases = parsed.orders.take(), parsed.bases.take()
    if copies := drop_copies(orders, bases, parsed.tables):
        log.info("Further copies of an order, passed over: %s", f"{copies:,}")
    sieve = Sieve(np.array([each.kind == "service" for each in parsed.product], np.bool_)[orders["product"]])
    sieve.drop("deleted", parsed.apply_deletions(orders))
    del orders["version"], orders["export"], orders["contained"]
    census = Census(parsed.encounters.items(), settings.stay_class)
    resolved = resolve_products(parsed, orders, () if pulled else _own_servers(parsed, census) or None)
    del orders["product"]
    inherit(parsed, orders, bases, Clock(settings.timezone))

    patient = Numbering[str]().numbers(census.patient(c.patient) for c in parsed.context)[orders["context"]]
    families, patients = Families(orders.pop("key"), bases, patient), sieve.patients(patient)
    shared = shared_products(resolved, orders.pop("medication"), patient)
    del patient
    placement = Placement(census, settings.hours[0])
    orders["stay"] = placement.place(list(parsed.context), orders.pop("context"), orders["time"])
    _drop_unordered(sieve, parsed, orders, resolved)
    if not settings.skip_bad_lines:
        _refuse_cycles(census, families, sieve.kept)
    items, found = _sift(sieve, families, orders, resolved, shared, settings)
    del families

    kept, kinds, order_types = sieve.kept, census.kinds(), sieve.order_types(patients)
    notes = stay_notes(census, kinds, settings)
    notes += time_notes({name: orders["stand_in"][kept & rows] for name, rows in sieve.types.items()})
    notes += item_notes(int(np.count_nonzero(resolved.missing & kept)), sieve.dropped(), resolved, settings)
    names = [status.order_set for status in parsed.order_status]
    set_names, order_set = _in_use(names, orders.pop("order_status")[kept])
    dosages, dosage = _in_use(list(parsed.dosage), orders.pop("dosage")[kept])
    people = clinicians(list(parsed.requester), (party for _, party in parsed.parties.items()))
    staff, clinician = _in_use(people, orders.pop("requester")[kept], key=lambda c: (c.id, repr(c.role)))
    spellings, spelling = _in_use([each and each.spelling for each in found], resolved.product[kept])
    gives_code = np.array([bool(each and each.gives_code) for each in found], np.bool_)[
        resolved.product[kept]
    ]
    del resolved
    stay, item, seconds = (orders.pop(name)[kept] for name in ("stay", "item", "time"))
    seconds -= placement.start[stay]
    return Extract(
        stays=_stays(placement.stays, census, parsed),
        items=items,
        orders=Orders(
            stay, item, seconds, order_set, dosage, clinician if staff else None, spelling, gives_code
        ),
        orders_read=len(kept),
        dropped=sieve.dropped(),
        set_names=set_names,
        dosages=dosages,
        notes=notes,
        simulated=bool(census.stays) and all(census.encounters[id_].simulated for id_ in census.stays),
        clinicians=staff,
        spellings=spellings,
        encounter_kinds=kinds,
        order_types=order_types,
    )


def _drop_unordered(sieve: Sieve, parsed: Parsed, orders: Columns, resolved: Resolved) -> None:
    reasons = [status.dropped for status in parsed.order_status]
    for reason in sorted(set(reasons) - {""}):
        sieve.drop(reason, np.array([each == reason for each in reasons])[orders["order_status"]])
    sieve.drop(
        "modifier_extension", np.array([p.modified for p in resolved.products], np.bool_)[resolved.product]
    )


def _sift(
    sieve: Sieve, families: Families, orders: Columns, resolved: Resolved, shared: Mask, settings: Settings
) -> tuple[list[Item], list[Identified | None]]:
    """Drops what cannot be used and gives the rest an item. Returns the items and each product's."""
    time, stay, product, ordered = orders["time"], orders["stay"], resolved.product, sieve.kept.copy()
    plain = without_catch_alls(_uses(resolved.products, product[ordered]))
    products = [plain.get(each, each) for each in resolved.products]
    nameless = np.array([each.is_empty for each in products], np.bool_)[product]
    sieve.drop("cycle", families.in_cycle)
    sieve.drop("child_order", families.children(ordered, np.isfinite(time) & ~nameless))
    if not settings.skip_bad_lines:
        sieve.refuse_untimed_type(stay != NOT_A_STAY, np.isfinite(time), settings.min_patients)
    sieve.drop("no_time", time == NO_TIME)
    sieve.drop("date_only", time == DATE_ONLY)
    for code, reason in REASONS.items():
        sieve.drop(reason, stay == code)
    sieve.drop("medication_not_found", nameless & resolved.missing)
    sieve.drop("no_item", nameless)

    found = identify(_uses(products, product[sieve.kept]), settings.item_system, compress(products, shared))
    items = sorted({each.item.key: each.item for each in found.values()}.values(), key=lambda item: item.key)
    numbers = {item.key: number for number, item in enumerate(items)}
    item = np.array([numbers[found[p].item.key] if p in found else ABSENT for p in products], np.int32)
    orders["item"] = item[product]
    sieve.drop("child_order", families.repeats(ordered, sieve.kept, [stay, orders["item"]], time))
    return items, list(map(found.get, products))


def _own_servers(parsed: Parsed, census: Census) -> set[str]:
    """Those that Bundles are from, and those whose encounters, by the orders that name them, are here."""
    absolute = (context for context in parsed.context if context.encounter.base)
    return parsed.servers | {c.encounter.base for c in absolute if census.find(c.encounter, c.patient)}


def _refuse_cycles(census: Census, families: Families, kept: Mask) -> None:
    if (id_ := census.cycle()) is not None:
        raise CycleError(key("Encounter", id_), "this Encounter is part of itself, through a cycle in partOf")
    if len(orders := families.keys[families.in_cycle & kept]):
        raise CycleError(int(orders.min()), "this order is based on itself, through a cycle in basedOn")


def _uses(products: list[Product], product: NDArray[np.int32]) -> Counter[Product]:
    uses: Counter[Product] = Counter()
    for each, count in zip(products, np.bincount(product, minlength=len(products)).tolist(), strict=True):
        if count:
            uses[each] += count
    return uses


def _in_use(
    values: list[Any], column: NDArray[np.int32], key: Callable[[Any], Any] = repr
) -> tuple[list[Any], NDArray[np.int32]]:
    """The distinct values that the column uses, in an order of their own, and the column to match."""
    used = np.zeros(len(values), np.bool_)
    used[column] = True
    distinct = sorted(set(filter(None, compress(values, used))), key=key)
    numbers = {value: number for number, value in enumerate(distinct)}
    return distinct, np.array([numbers.get(value, ABSENT) for value in values], np.int32)[column]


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
            patient=census.patient_of[id_],
            admitted=census.encounters[id_].start,
            classes=census.encounters[id_].classes,
            services=census.encounters[id_].services,
            diagnoses=tuple(dict.fromkeys(diagnoses[id_])),
        )
        for id_ in ids
    ]
