"""An order set as the scorer and the solvers see it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

MOST_CUE_ITEMS = 3


class Cue(NamedTuple):
    """Open the set when ordering at least `at_least` of `items`. With no items it never fires."""

    items: tuple[int, ...] = ()
    at_least: int = 0


NO_CUE = Cue()


@dataclass(frozen=True, order=True)
class OrderSet:
    """Lines by item number, each tuple in rising order. No item is both on and off."""

    on: tuple[int, ...]
    off: tuple[int, ...] = ()
    interval: int | None = None
    """The interval to which it belongs where each has sets of its own, or None in a library."""
    cue: Cue = NO_CUE
    span: tuple[int, ...] = ()
    """The first and last interval in which a set of a library is offered. Empty for all."""

    @classmethod
    def of(cls, lines: Mapping[int, bool], interval: int | None = None) -> Self:
        """From each item's default, True for on."""
        on = tuple(sorted(item for item, ticked in lines.items() if ticked))
        return cls(on, tuple(sorted(lines.keys() - set(on))), interval)

    @property
    def lines(self) -> dict[int, bool]:
        return dict.fromkeys(self.on, True) | dict.fromkeys(self.off, False)

    def offered_in(self, n_intervals: int) -> range:
        if self.interval is not None:
            return range(self.interval, self.interval + 1)
        return range(self.span[0], self.span[1] + 1) if self.span else range(n_intervals)

    def with_lines(self, lines: Mapping[int, bool]) -> Self:
        """The cue keeps those of its items that are still lines."""
        new, items = self.of(lines), tuple(item for item in self.cue.items if item in lines)
        return replace(self, on=new.on, off=new.off, cue=Cue(items, min(self.cue.at_least, len(items))))


EMPTY = OrderSet(())
