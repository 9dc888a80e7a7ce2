"""How much a proof may still do: a fixed amount of work, which repeats exactly, or time."""

import time

TYPICAL_PACE = 1e8
"""Work per second on one core. A unit of work is about one visit to a pair."""


class SpentError(Exception):
    """The allowance ran out. What was proven before stands."""


class Allowance:
    """So much `work`, or else so many `seconds` from now. Whatever it spends, its `parent` spends too."""

    def __init__(self, work: float, seconds: float | None = None, parent: "Allowance | None" = None) -> None:
        self.spent = 0
        self._work, self._seconds, self._parent = work, seconds, parent
        self._began = time.monotonic()

    @property
    def left(self) -> float:
        """The work that remains, or that the remaining time allows at the pace so far."""
        if self._seconds is None:
            return self._work - self.spent
        elapsed = time.monotonic() - self._began
        pace = (self.spent + 0.1 * TYPICAL_PACE) / (elapsed + 0.1)
        return min(self._work - self.spent, (self._seconds - elapsed) * pace)

    def share(self, fraction: float) -> "Allowance":
        return Allowance(fraction * self.left, parent=self)

    def spend(self, work: int) -> None:
        self.spent += work
        if self._parent:
            self._parent.spend(work)
        if self.left <= 0:
            raise SpentError
