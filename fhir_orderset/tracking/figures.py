"""Means and shares with their 95% intervals, and the differences between two periods."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import SerializerFunctionWrapHandler, model_serializer
from scipy.special import stdtrit

from fhir_orderset.result import BeforeAfter, Figure

TAIL = 0.025
_Z = NormalDist().inv_cdf(1 - TAIL)


class Measure(Figure):
    few: bool = False
    """Whether too few patients are behind it, so that it is neither stored nor shown."""

    @model_serializer(mode="wrap")
    def _unless_few(self, written: SerializerFunctionWrapHandler) -> Any:
        return None if self.few else written(self)


class Sample:
    """Stays or demands, each with its patient."""

    def __init__(self, patient: NDArray[np.int32], min_patients: int) -> None:
        self._patient = np.unique(patient, return_inverse=True)[1]
        self._sizes, self._min_patients = np.bincount(self._patient), min_patients
        self.patients = len(self._sizes)

    def mean(self, values: NDArray[Any], per: NDArray[Any] | None = None) -> Measure | None:
        """For each row, or for each unit of `per`. None with too few patients for an interval."""
        if self.patients < 2:
            return None
        sizes = self._sizes if per is None else np.bincount(self._patient, per)
        if not sizes.any():
            return None
        value, variance = self._ratio(np.bincount(self._patient, values), sizes)
        reach = float(stdtrit(self.patients - 1, 1 - TAIL)) * math.sqrt(variance)
        return _measure(value, value - reach, value + reach, self.patients < self._min_patients)

    def share(self, rows: NDArray[Any]) -> Measure | None:
        """Wilson's interval for the share of some rows, on as many as the patients' likeness leaves."""
        if self.patients < 2:
            return None
        hits = np.bincount(self._patient[rows], minlength=self.patients)
        value, variance = self._ratio(hits, self._sizes)
        count = min(value * (1 - value) / variance, len(self._patient)) if variance > 1e-18 else self.patients
        middle, weight = value + _Z**2 / (2 * count), 1 + _Z**2 / count
        reach = _Z * math.sqrt(value * (1 - value) / count + (_Z / (2 * count)) ** 2)
        few = bool(np.count_nonzero(hits) < self._min_patients)
        return _measure(value, (middle - reach) / weight, (middle + reach) / weight, few)

    def _ratio(self, totals: NDArray[Any], sizes: NDArray[Any]) -> tuple[float, float]:
        value = totals.sum() / sizes.sum()
        spread = ((totals - value * sizes) ** 2).sum() * self.patients / (self.patients - 1)
        return float(value), float(spread / sizes.sum() ** 2)


def change(before: Figure, after: Figure) -> Figure:
    """The two intervals are combined side by side, as in Newcombe's method."""
    value = after.value - before.value
    low = value - math.hypot(after.value - after.low, before.high - before.value)
    high = value + math.hypot(after.high - after.value, before.value - before.low)
    return Figure(value=round(value, 6), low=round(low, 6), high=round(high, 6))


def moved(before: Figure | None, after: Figure | None, among: int) -> int:
    """1 for a rise beyond chance, -1 for such a fall, else 0. `among` figures share the 5% risk of error."""
    if not (before and after):
        return 0
    found, widening = change(before, after), NormalDist().inv_cdf(1 - TAIL / among) / _Z
    if found.value > widening * (found.value - found.low):
        return 1
    return -int(-found.value > widening * (found.high - found.value))


def before_after(before: Measure | None, after: Measure | None) -> BeforeAfter:
    old, new = (
        Figure(value=one.value, low=one.low, high=one.high) if one and not one.few else None
        for one in (before, after)
    )
    return BeforeAfter(before=old, after=new, change=change(old, new) if old and new else None)


def _measure(value: float, low: float, high: float, few: bool) -> Measure:
    return Measure(value=round(value, 6), low=round(low, 6) + 0.0, high=round(high, 6), few=few)
