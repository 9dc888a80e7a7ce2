"""What the simulation hands to a ward writer."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.records import Dosage, Item, Orders, Stay

BASE = "http://example.org/simulated"
SYSTEM = f"{BASE}/item"
"""The code system of every item. A table that uses it is labelled simulated."""

HOUR = 3600
ORDERS_IN_A_BATCH = 20_000


def slug(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", name.lower())


def timestamps(seconds: NDArray[np.float64]) -> list[str]:
    """Seconds since 1970 in ISO 8601, in UTC."""
    moments = seconds.astype(np.int64).astype("datetime64[s]")
    return np.datetime_as_string(moments, timezone="UTC").tolist()  # type: ignore[no-any-return]


@dataclass(frozen=True)
class WardLine:
    item: int
    """Index into `Ward.items`."""
    section: str
    on: bool
    required: bool
    one_of: bool
    """Whether it belongs to the set's one-choice group."""
    dosage: int
    """Index into `Ward.dosages`, or `ABSENT`."""


@dataclass(frozen=True)
class WardSet:
    """A current order set."""

    title: str
    lines: tuple[WardLine, ...]
    advice: str = ""
    """A line of text that orders nothing."""
    version: str = "1.0.0"

    @property
    def url(self) -> str:
        return f"{BASE}/PlanDefinition/{slug(self.title)}"


@dataclass(frozen=True)
class Fault:
    """A flaw planted in a current set, and the edit that mends it."""

    set: str
    """The set's id when the ward is read as FHIR: its URL."""
    title: str
    """The set's id when it is read from a table."""
    item: str
    action: Literal["remove", "add", "default"]


@dataclass(frozen=True)
class Courses:
    """The course of each stay, in whole seconds from its admission. NaN where a part did not happen."""

    arrived: NDArray[np.float64]
    """At the emergency department."""
    intensive_from: NDArray[np.float64]
    intensive_until: NDArray[np.float64]
    discharged: NDArray[np.float64]


@dataclass(frozen=True)
class Ward:
    stays: list[Stay]
    courses: Courses
    items: list[Item]
    dosages: list[Dosage]
    sets: list[WardSet]
    faults: list[Fault]
    orders: Orders
    """By stay and time. `order_set` indexes `sets`."""
    signed_with: NDArray[np.int32]
    """For an order that names its set only through a group of orders, that group's number; else `ABSENT`."""

    def batches(self) -> Iterator[tuple[slice, list[str]]]:
        """The orders in parts small enough to turn into text, each with its orders' times."""
        admitted = np.array([stay.admitted for stay in self.stays])
        for start in range(0, len(self.orders), ORDERS_IN_A_BATCH):
            part = slice(start, min(start + ORDERS_IN_A_BATCH, len(self.orders)))
            yield part, timestamps(admitted[self.orders.stay[part]] + self.orders.seconds[part])
