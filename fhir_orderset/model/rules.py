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
    cautioned: frozenset[Item] = frozenset()
    """Items that are off unless a reviewer turns them on."""
    doubles: tuple[frozenset[Item], ...] = ()
    """Groups of items of which a set has at most one on, unless a reviewer turns on more."""

    @property
    def kept_off(self) -> frozenset[Item]:
        """What no method turns on by itself."""
        return self.never_on | self.cautioned

    def allow(self, item: Item, on: bool) -> bool:
        """Whether even a reviewer may ask for this line."""
        return item not in self.excluded and not (on and item in self.never_on)

    def enforced(self, lines: Mapping[Item, bool], verdicts: Mapping[Item, bool | None]) -> dict[Item, bool]:
        """The lines with each verdict that the rules allow: a default, or None for a rejected line.

        Of doubles that no verdict turns on, the first stays on. Where accepted lines overfill the set, the
        other off lines give way first, then the other on lines.
        """
        decided = {item: on and item not in self.cautioned for item, on in lines.items()}
        for item, on in verdicts.items():
            if on is None:
                decided.pop(item, None)
            elif self.allow(item, on):
                decided[item] = on
        for group in self.doubles:
            ticked = [item for item, on in decided.items() if on and item in group]
            chosen = [item for item in ticked if verdicts.get(item)] or ticked[:1]
            decided |= {item: item in chosen for item in ticked}
        kept = sorted(decided, key=lambda item: (item not in verdicts, not decided[item]))[: self.max_lines]
        return {item: decided[item] for item in kept}
