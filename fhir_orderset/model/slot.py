"""A place for one set in a library, with what it holds today and what may be done to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fhir_orderset.model.order_set import EMPTY, OrderSet
from fhir_orderset.model.rules import LineRules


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
    """Its lines stay as they are."""
    choices: tuple[frozenset[int], ...] = ()
    """One-choice groups: no second line of one is turned on."""
    other_lines: int = 0
    """Lines that name no item, and still count towards `max_lines`."""

    def admits(self, lines: Mapping[int, bool], rules: LineRules[int]) -> bool:
        """Whether the set may have these lines, their support aside. What it starts with breaks no rule."""
        before = self.start.lines
        changed = {
            item: lines.get(item)
            for item in before.keys() | lines.keys()
            if before.get(item) != lines.get(item)
        }
        ticked = {item for item, on in changed.items() if on}
        room = max((rules.max_lines or len(lines) + self.other_lines) - self.other_lines, len(before))
        return (
            not (self.frozen and changed)
            and 0 < len(lines) <= room
            and all(on in self.defaults.get(item, {on}) for item, on in changed.items())
            and rules.excluded.isdisjoint(ticked | (changed.keys() - before.keys()))
            and rules.kept_off.isdisjoint(ticked)
            and all(
                sum(lines.get(item, False) for item in group) == 1
                for group in (*self.choices, *rules.doubles)
                if not group.isdisjoint(ticked)
            )
        )


@dataclass(frozen=True)
class Rejected:
    """A set that reviewers rejected. One that has half of its lines, or half made of them, is the same."""

    items: frozenset[int]

    def resembles(self, order_set: OrderSet) -> bool:
        shared = len(self.items & order_set.lines.keys())
        return shared > 0 and 2 * shared >= min(len(self.items), len(order_set.lines))
