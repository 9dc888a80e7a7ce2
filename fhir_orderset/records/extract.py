"""An extract: stays, orders, items and the hospital's current order sets."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.records.concept import Concept
from fhir_orderset.records.dosage import Dosage

Kind = Literal["medication", "service"]

ABSENT = -1
"""The index that stands for "none" in a column of `Orders`."""


def item_key(system: str | None, code: str) -> str:
    """How an item is written in results: `system|code`, or the bare code where it has no system."""
    return f"{system}|{code}" if system else code


@dataclass(frozen=True, slots=True)
class Item:
    """One orderable thing. No two items of an extract share a `key`."""

    code: str
    system: str | None = None
    display: str = ""
    kind: Kind = "medication"
    aliases: frozenset[str] = frozenset()
    """The keys of the other codings under which the item was ordered; sets and rules may name any."""
    ingredients: tuple[Concept, ...] = ()
    """The parts of a mixture."""
    coded: bool = True
    """False where `code` is only a name, so that a draft gives it as text rather than as a coding."""
    catalogued: bool = False
    """True where `display` comes from a catalogue, such as a Medication, and not from anyone's order."""

    @property
    def key(self) -> str:
        return item_key(self.system, self.code)

    @property
    def name(self) -> str:
        return self.display or self.code


@dataclass(frozen=True, slots=True)
class Stay:
    """One hospital admission. The two ids group and order the data; they reach no output."""

    id: str = field(repr=False)
    patient: str = field(repr=False)
    admitted: float = field(repr=False)
    """Seconds since 1970-01-01T00:00Z."""
    cohort: str | None = None
    classes: tuple[Concept, ...] = ()
    services: tuple[Concept, ...] = ()
    diagnoses: tuple[Concept, ...] = field(default=(), repr=False)


@dataclass(frozen=True, slots=True)
class Clinician:
    """Someone who places orders. The id only tells clinicians apart; it reaches no output."""

    id: str = field(repr=False)
    """Empty where the source gives only the role."""
    role: Concept | None = None


@dataclass(frozen=True)
class Orders:
    """The orders, in columns of equal length and in any order, since a year holds millions."""

    stay: NDArray[np.int32]
    """Index into `Extract.stays`."""
    item: NDArray[np.int32]
    """Index into `Extract.items`."""
    seconds: NDArray[np.float64]
    """Time since the stay's admission; negative before it. Add `Stay.admitted` for the calendar time."""
    order_set: NDArray[np.int32]
    """Index into `Extract.set_names`, or `ABSENT`."""
    dosage: NDArray[np.int32]
    """Index into `Extract.dosages`, or `ABSENT`."""
    clinician: NDArray[np.int32] | None = None
    """Index into `Extract.clinicians`, or `ABSENT`. None where the source names no clinician at all."""
    spelling: NDArray[np.int32] | None = None
    """Index into `Extract.spellings`, or `ABSENT`. None where every order names its item by its `display`."""
    gives_code: NDArray[np.bool_] | None = None
    """Whether the order has its item's code, or a mixture's codes, and was not just taken for that item
    by its name. None where all have."""

    def __len__(self) -> int:
        return len(self.stay)

    def where(self, keep: NDArray[np.bool_] | NDArray[np.int64]) -> "Orders":
        columns: dict[str, Any] = {
            name: column[keep] for name, column in vars(self).items() if column is not None
        }
        return Orders(**columns)


@dataclass(frozen=True, slots=True)
class CurrentLine:
    """One line of a hospital's own order set."""

    display: str
    keys: tuple[str, ...]
    """Every item key that the line names, best first. Empty where it names nothing orderable."""
    on: bool = False
    kind: Kind = "medication"
    required: bool = False
    choices: tuple[str, ...] = ()
    """The one-choice groups that hold the line: of the lines that share a group, at most one may be on."""
    place: str = ""
    """Where the line stands in `CurrentSet.document`, in the adapter's own notation."""
    problem: str | None = None
    """Why `keys` is empty."""


@dataclass(frozen=True)
class CurrentSet:
    """An order set that the hospital uses today."""

    id: str
    """Stable and unique among the current sets: its canonical URL, else its id or name."""
    title: str
    lines: tuple[CurrentLine, ...]
    version: str | None = None
    aliases: frozenset[str] = frozenset()
    """Other names by which an order may name the set. The core ignores a `|version` suffix on them."""
    document: dict[str, Any] | None = None
    """The set as its source holds it, so that a revision keeps all that it does not edit."""
    cue: tuple[tuple[int, ...], int] | None = None
    """Where the set says when to open it: the numbers of some `lines`, and how many must be ordered."""
    skipped_lines: int = 0
    """Unreadable lines of its file that were passed over. A file counts them on one of its sets."""


@dataclass(frozen=True, slots=True)
class EncounterKind:
    """Encounters that are alike and met the same fate, for the data check."""

    label: str
    """What the data calls them, such as their class. It is shown only if enough patients are behind it."""
    taken_as: Literal["stay", "part", "other"]
    """A stay each, part of some stay, or neither."""
    why: str
    """In the adapter's own words, with nothing from the data: "inpatient class"."""
    encounters: int
    patients: int


@dataclass(frozen=True, slots=True)
class OrderType:
    """The orders of one resource type or one table, for the data check."""

    name: str
    """A name that owes nothing to any patient's data: "ServiceRequest", "medications.csv"."""
    read: int
    dropped: Counter[str]
    """Its share of `Extract.dropped`."""
    patients: int
    """The distinct people behind the orders read. Where that is not known, a lower bound."""


@dataclass
class Extract:
    """Everything that a source read. `orders_read` equals the orders kept plus the sum of `dropped`."""

    stays: list[Stay]
    items: list[Item]
    orders: Orders
    orders_read: int
    dropped: Counter[str] = field(default_factory=Counter)
    """Orders that were read and not kept, by a snake_case reason."""
    skipped_lines: int = 0
    """Unreadable lines passed over under `skip_bad_lines`, where it is unknown whether they held orders."""
    set_names: list[str] = field(default_factory=list)
    dosages: list[Dosage] = field(default_factory=list)
    current: list[CurrentSet] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Sentences for the reader of the result, such as a server's warning that a search is incomplete."""
    simulated: bool = False
    clinicians: list[Clinician] = field(default_factory=list)
    spellings: list[str] = field(default_factory=list)
    """The names that orders themselves give their items."""
    encounter_kinds: list[EncounterKind] = field(default_factory=list)
    """What became of every encounter. Empty where the source holds only stays."""
    order_types: list[OrderType] = field(default_factory=list)
    """Every order read, by type. Where it is empty, the data check counts the orders kept by their kind."""
    dated: bool = True
    """False where orders are timed from admission and stays have no dates; `Stay.admitted` is then 0."""
