"""Spans of hours since admission, for which FHIR has no element."""

from collections.abc import Sequence
from typing import NamedTuple

from fhir_orderset.result import Interval
from orderset_fhir.plans.dosages import UCUM
from orderset_fhir.plans.elements import Json, extension_url

_OPEN_ENDED = 1e6
"""The edge, either way, of an interval that takes in all the rest of the stay."""


class Span(NamedTuple):
    start: float | None
    end: float | None

    @property
    def words(self) -> str:
        if self.start is None:
            return "" if self.end is None else f"up to hour {self.end:g}"
        return f"from hour {self.start:g} " + ("on" if self.end is None else f"to hour {self.end:g}")

    def extension(self, name: str) -> Json:
        ends = {"low": self.start, "high": self.end}
        hours = {"unit": "h", "system": UCUM, "code": "h"}
        span = {end: {"value": value, **hours} for end, value in ends.items() if value is not None}
        return {"url": extension_url(name), "valueRange": span}


def spans(intervals: Sequence[Interval], chosen: Sequence[int]) -> list[Span]:
    """With neighbouring intervals joined. Empty where they are the whole stay."""
    edges: list[tuple[float, float]] = []
    for interval in (intervals[index] for index in sorted(chosen)):
        start = edges.pop()[0] if edges and edges[-1][1] == interval.start else interval.start
        edges.append((start, interval.end))
    found = [Span(*(edge if abs(edge) < _OPEN_ENDED else None for edge in pair)) for pair in edges]
    return [span for span in found if span != (None, None)]


def hours_words(some: Sequence[Span]) -> str:
    return " and ".join(span.words for span in some)
