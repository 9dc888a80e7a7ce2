"""The seven coefficients of the workload, and the three built-in profiles."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, fields
from fractions import Fraction
from typing import Any, NamedTuple, Self

MOST_DECIMALS = 4
LARGEST = 10_000


class Costs(NamedTuple):
    """Coefficients as whole multiples of `1 / scale`, so that comparisons of cost are exact."""

    a_la_carte: int
    open_set: int
    untick: int
    duplicate: int
    confirm_on: int
    confirm_off: int
    tick: int
    scale: int


@dataclass(frozen=True)
class Coefficients:
    """What each action costs a clinician, in any one unit."""

    a_la_carte: float
    open_set: float
    untick: float
    duplicate: float
    confirm_on: float
    confirm_off: float
    tick: float

    def __post_init__(self) -> None:
        for term, value in zip(TERMS, astuple(self), strict=True):
            if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= LARGEST:
                raise ValueError(f"expected {term} to be a number from 0 to {LARGEST}, found {value!r}")
            if abs(round(value, MOST_DECIMALS) - value) > 1e-9:
                raise ValueError(f"expected {term} to have at most {MOST_DECIMALS} decimals, found {value}")
        if self.a_la_carte == 0:
            raise ValueError("expected a_la_carte above 0, or there is no workload to save")

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> Self:
        if unknown := sorted(set(values) - set(TERMS)):
            raise ValueError(f"unknown coefficient {unknown[0]}; expected {', '.join(TERMS)}")
        if missing := [term for term in TERMS if term not in values]:
            raise ValueError(f"expected all seven coefficients, but found no {', '.join(missing)}")
        return cls(**values)

    def scaled(self, *beside: "Coefficients") -> Costs:
        """In a scale that also suits the coefficients `beside` these."""
        exact = [
            Fraction(round(value * 10**MOST_DECIMALS), 10**MOST_DECIMALS)
            for one in (self, *beside)
            for value in astuple(one)
        ]
        scale = math.lcm(*(value.denominator for value in exact))
        return Costs._make([*(int(value * scale) for value in exact[: len(TERMS)]), scale])


TERMS = tuple(field.name for field in fields(Coefficients))

PROFILES = {
    "seconds": Coefficients(6.5, 6.5, 2.65, 2.65, 1.35, 1.35, 2.65),
    "clicks": Coefficients(1, 1, 1, 1, 0, 0, 1),
    "cognitive": Coefficients(1.1, 1.1, 1.3, 1.3, 1.0, 1.1, 1.4),
}


def resolve(workload: str | Coefficients) -> tuple[str, Coefficients]:
    """A profile's name and coefficients. A hospital's own are called `custom`."""
    return (workload, PROFILES[workload]) if isinstance(workload, str) else ("custom", workload)
