"""An order set as the scorer and the solvers see it."""

from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True, order=True)
class OrderSet:
    """Lines by item number, each tuple in rising order. No item is both on and off."""

    on: tuple[int, ...]
    off: tuple[int, ...] = ()
    interval: int | None = None
    """The one interval in which it is offered, or None for all."""

    @classmethod
    def of(cls, lines: dict[int, bool], interval: int | None = None) -> Self:
        """From each item's default, True for on."""
        on = tuple(sorted(item for item, ticked in lines.items() if ticked))
        return cls(on, tuple(sorted(lines.keys() - set(on))), interval)

    @property
    def lines(self) -> dict[int, bool]:
        return dict.fromkeys(self.on, True) | dict.fromkeys(self.off, False)
