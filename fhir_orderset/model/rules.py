"""What a set may hold. Guard rails and reviewers' verdicts meet here, and nowhere else."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

Item = TypeVar("Item", bound=Hashable)
"""An item's number in a run, and its key in a stored result."""


@dataclass(frozen=True)
class LineRules(Generic[Item]):
    never_on: frozenset[Item] = frozenset()
    excluded: frozenset[Item] = frozenset()
    """Items that no set may list. They are still ordered, à la carte."""
    max_lines: int | None = None

    def allow(self, item: Item, on: bool) -> bool:
        return item not in self.excluded and not (on and item in self.never_on)

    def enforced(self, lines: Mapping[Item, bool], verdicts: Mapping[Item, bool | None]) -> dict[Item, bool]:
        """The lines with each verdict that the rules allow: a default, or None for a rejected line.

        Where accepted lines overfill the set, the other off lines give way first, then the other on lines.
        """
        decided = dict(lines)
        for item, on in verdicts.items():
            if on is None:
                decided.pop(item, None)
            elif self.allow(item, on):
                decided[item] = on
        kept = sorted(decided, key=lambda item: (item not in verdicts, not decided[item]))[: self.max_lines]
        return {item: decided[item] for item in kept}
