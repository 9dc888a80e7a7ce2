"""One chain of simulated annealing over local optima: shake, descend, then keep the result or go back."""

import math
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.runtime.compiling import as_bool, inlined, inner, kernel
from fhir_orderset.solvers.search.descent import descend
from fhir_orderset.solvers.search.instance import Instance, to_lines, to_sets
from fhir_orderset.solvers.search.moves import FROM_NEIGHBOURS, FROM_POOL, chance, pick, shake, weakest_set
from fhir_orderset.solvers.search.state import VALUE, WORK, State, new_state, reopen, set_lines

FIRST_HEAT, LAST_HEAT = 0.4, 0.04
"""In standard deviations of what one set saves, taking each use of a line as an independent event."""

COOLING_STEPS = 12
WORK_PER_SECOND = 3e8
"""Only sizes the slices between two looks at the clock."""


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


def run_chain(instance: Instance, chain: Chain, interval: int | None) -> Member:
    began = time.perf_counter()
    state = new_state(instance, chain.seed)
    held = to_lines(instance, chain.start, instance.max_sets)
    best, pool = np.zeros_like(held), to_lines(instance, chain.pool, len(chain.pool))
    costs = instance.costs
    one_use = (costs.a_la_carte - min(costs.confirm_on, costs.tick)) * float(instance.weight.mean())
    work = chain.work if chain.seconds is None else min(max(chain.seconds, 1e-3), 0.2) * WORK_PER_SECOND
    value, spent = 0, 0.0
    while spent < 1:
        heat = FIRST_HEAT * (LAST_HEAT / FIRST_HEAT) ** spent * math.sqrt(value * one_use / instance.max_sets)
        value = _anneal(instance, state, held, best, value, pool, heat, int(work / COOLING_STEPS) + 1)
        if chain.seconds is None:
            spent = state.tally[WORK] / work
        else:
            spent = (time.perf_counter() - began) / max(chain.seconds, 1e-9)
    return Member(value, to_sets(instance, best, interval))


@kernel
def _anneal(
    instance: Instance,
    state: State,
    held: NDArray[np.int8],
    best: NDArray[np.int8],
    best_value: int,
    pool: NDArray[np.int8],
    heat: float,
    work: int,
) -> int:
    """Go on for some work. `held` has the lines last accepted and `best` the best; returns its value."""
    starting, until = state.tally[WORK] == 0, state.tally[WORK] + work
    if starting:
        _go_back(instance, state, held, starting)
    while starting or state.tally[WORK] < until:
        bar = -np.inf if starting else state.tally[VALUE] + heat * math.log(1 - chance(state))
        if not starting:
            _try_a_move(instance, state, pool)
        starting = as_bool(False)
        if descend(instance, state) and state.tally[VALUE] >= bar:
            _copy(state.lines, held)
            if state.tally[VALUE] > best_value:
                best_value = state.tally[VALUE]
                _copy(state.lines, best)
        else:
            _go_back(instance, state, held, starting)
    return best_value


@inlined
def _try_a_move(instance: Instance, state: State, pool: NDArray[np.int8]) -> None:
    move, number = pick(state, FROM_POOL + (len(pool) > 0)), pick(state, instance.max_sets)
    if move >= FROM_NEIGHBOURS:
        if chance(state) < 0.5:
            number = weakest_set(state)
        set_lines(instance, state, number, state.blank)
        if chance(state) < 0.7:
            reopen(instance, state)
    shake(instance, state, number, move, pool)


@inner
def _go_back(instance: Instance, state: State, lines: NDArray[np.int8], stale: bool) -> None:
    for number in range(len(lines)):
        set_lines(instance, state, number, lines[number])
    reopen(instance, state)
    for number in range(len(lines)):
        state.stale[number] = stale


@inner
def _copy(source: NDArray[np.int8], target: NDArray[np.int8]) -> None:
    for number in range(len(source)):
        for item in range(source.shape[1]):
            target[number, item] = source[number, item]
