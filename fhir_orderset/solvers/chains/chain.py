"""One chain of simulated annealing: its task, its randomness and its cooling."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.runtime.compiling import inlined

VALUE, WORK, RANDOM, GROUP_SIZE = range(4)
"""The places in a chain's tally: the weighted saving less tolls, the steps taken, and two working values."""

FIRST_HEAT, LAST_HEAT = 0.4, 0.04
"""In standard deviations of what one set saves, taking each use of a line as an independent event."""

REFIT_ONLY = 1
"""The work of a chain that is only to fit the sets that it starts with to more patients."""

COOLING_STEPS = 12
WORK_PER_SECOND = 3e8
"""Only sizes the slices between two looks at the clock."""

Tally = NDArray[np.int64]


class Member(NamedTuple):
    """A chain's best sets, with their weighted saving less tolls."""

    value: int
    sets: list[OrderSet]


class Chain(NamedTuple):
    start: list[OrderSet]
    pool: list[OrderSet]
    """Sets that did well in other chains."""
    seed: int
    work: int
    seconds: float | None
    """If given, it takes the place of `work`."""

    @property
    def only_refits(self) -> bool:
        return self.seconds is None and self.work == REFIT_ONLY


def cool(
    chain: Chain, tally: Tally, one_use: float, sets: int, advance: Callable[[int, float, int], int]
) -> int:
    """Call `advance(value, heat, work)`, which returns the new value, until the chain's budget is spent."""
    began = time.perf_counter()
    work = chain.work if chain.seconds is None else min(max(chain.seconds, 1e-3), 0.2) * WORK_PER_SECOND
    value, spent = 0, 0.0
    while spent < 1:
        heat = FIRST_HEAT * (LAST_HEAT / FIRST_HEAT) ** spent * math.sqrt(max(value, 0) * one_use / sets)
        value = advance(value, heat, int(work / COOLING_STEPS) + 1)
        if chain.seconds is None:
            spent = tally[WORK] / work
        else:
            spent = (time.perf_counter() - began) / max(chain.seconds, 1e-9)
    return value


@inlined
def chance(tally: Tally) -> float:
    """Uniform on [0, 1), from a generator that lives in the tally, so that threads cannot disturb it."""
    tally[RANDOM] = tally[RANDOM] * 6364136223846793005 + 1442695040888963407
    return float((tally[RANDOM] >> 24) & ((1 << 40) - 1)) / (1 << 40)


@inlined
def pick(tally: Tally, count: int) -> int:
    return int(chance(tally) * count)
