"""A place for one set in a library, with what it holds today and what may be done to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fhir_orderset.model.order_set import EMPTY, OrderSet


@dataclass(frozen=True)
class Slot:
    start: OrderSet = EMPTY
    """Changes are counted from this set."""
    defaults: Mapping[int, frozenset[bool | None]] = field(default_factory=dict)
    """For some items, all that their line may be: True for on, False for off, None for unlisted.

    Within that, a line that is as in `start` is spared every rule.
    """
    current: bool = False
    """A hospital's own set. It stays, with its hours, and so may each of its lines."""
    frozen: bool = False
    """Only its cue may change."""
    choices: tuple[frozenset[int], ...] = ()
    """One-choice groups: no second line of one is turned on."""
    other_lines: int = 0
    """Lines that name no item, and still count towards `max_lines`."""


@dataclass(frozen=True)
class Rejected:
    """A set that reviewers rejected. One that has half of its lines, or half made of them, is the same."""

    items: frozenset[int]

    def resembles(self, order_set: OrderSet) -> bool:
        shared = len(self.items & order_set.lines.keys())
        return shared > 0 and 2 * shared >= min(len(self.items), len(order_set.lines))
