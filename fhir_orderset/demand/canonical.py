"""One numbering of an extract, so that no result depends on the order of the input."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.errors import InputError
from fhir_orderset.records import ABSENT, Extract

Record = TypeVar("Record")


def canonical(extract: Extract) -> Extract:
    """Stays by admission, items by key, orders by stay and time.

    Stays go by time before id, so the same admissions under other ids give the same result.
    """
    accounted = len(extract.orders) + extract.dropped.total()
    if accounted != extract.orders_read:
        raise InputError(
            f"The source read {extract.orders_read:,} orders but kept or counted {accounted:,}; "
            "its adapter must count every order that it drops."
        )
    stays, stay_number = _sorted(extract.stays, lambda stay: (stay.admitted, stay.id))
    items, item_number = _sorted(extract.items, lambda item: item.key)
    dosages, dosage_number = _sorted(extract.dosages, repr)
    stay = stay_number[extract.orders.stay]
    old = replace(extract.orders, stay=stay).where(np.lexsort((extract.orders.seconds, stay)))
    orders = replace(old, item=item_number[old.item], dosage=dosage_number[old.dosage])
    current = sorted(extract.current, key=lambda order_set: order_set.id)
    return replace(extract, stays=stays, items=items, dosages=dosages, orders=orders, current=current)


def patient_numbers(extract: Extract) -> NDArray[np.int32]:
    """For each stay, its patient, numbered in the order of first admission."""
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(stay.patient, len(numbers)) for stay in extract.stays], np.int32)


def _sorted(
    records: Sequence[Record], key: Callable[[Record], Any]
) -> tuple[list[Record], NDArray[np.int32]]:
    """The records in order, and the new number of each old one. `ABSENT` maps to itself."""
    order = sorted(range(len(records)), key=lambda number: key(records[number]))
    numbers = np.full(len(records) + 1, ABSENT, np.int32)
    numbers[order] = np.arange(len(records))
    return [records[number] for number in order], numbers
