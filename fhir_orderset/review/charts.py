"""The geometry of the charts, in percent of their frame, so that marks stretch and text does not."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from fhir_orderset.result import Terms
from fhir_orderset.review.wording import TERMS

_MOST_STEPS = 6


@dataclass(frozen=True)
class Axis:
    """A scale that includes zero and ends on round numbers."""

    first: int
    last: int
    step: float

    @classmethod
    def over(cls, values: Iterable[float]) -> Self:
        spanned = [0.0, *values]
        low, high = min(spanned), max(spanned)
        if low == high:
            return cls(0, 1, 1.0)
        rough = (high - low) / _MOST_STEPS
        decade = 10.0 ** math.floor(math.log10(rough))
        step = next(size * decade for size in (1, 2, 5, 10) if size * decade >= rough * (1 - 1e-9))
        return cls(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9), step)

    @property
    def ticks(self) -> list[float]:
        return [index * self.step for index in range(self.first, self.last + 1)]

    def decimals(self, times: float = 1) -> int:
        """How many a tick's label needs once it is multiplied by `times`."""
        return max(0, -math.floor(math.log10(self.step * times) + 1e-9))

    def at(self, value: float) -> float:
        return 100 * (value / self.step - self.first) / (self.last - self.first)


@dataclass(frozen=True)
class Segment:
    term: str
    value: float
    start: float
    size: float


def stack(parts: Sequence[Terms], scale: float, axis: Axis) -> Iterator[Segment]:
    """The sum of `parts` times `scale`, a segment for each term that is not zero."""
    start = 0.0
    for term in TERMS:
        if value := scale * sum(getattr(part, term) for part in parts):
            yield Segment(term, value, start, axis.at(value))
            start += axis.at(value)


def polyline(points: Iterable[tuple[float, float]], across: Axis, up: Axis) -> str:
    """In a square of 100, which is stretched over the frame."""
    return " ".join(f"{round(across.at(x), 2):g},{round(100 - up.at(y), 2):g}" for x, y in points)


def position(value: float) -> str:
    return f"{round(value, 2):g}%"
