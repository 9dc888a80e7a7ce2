"""One chain of simulated annealing over local optima: shake, descend, then keep the result or go back."""

import math

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.best_use import OFF, ON
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.runtime.compiling import as_bool, inlined, inner, kernel
from fhir_orderset.solvers.chains.chain import VALUE, WORK, Chain, Member, chance, cool, pick
from fhir_orderset.solvers.chains.instance import Instance, one_use
from fhir_orderset.solvers.search.descent import descend
from fhir_orderset.solvers.search.moves import FROM_NEIGHBOURS, FROM_POOL, shake, weakest_set
from fhir_orderset.solvers.search.state import State, new_state, reopen, set_lines


def run_chain(instance: Instance, chain: Chain, interval: int | None) -> Member:
    state = new_state(instance, chain.seed)
    accepted = _to_lines(instance, chain.start, instance.max_sets)
    best, pool = np.zeros_like(accepted), _to_lines(instance, chain.pool, len(chain.pool))

    def advance(value: int, heat: float, work: int) -> int:
        return _anneal(instance, state, accepted, best, value, pool, heat, work)

    value = cool(chain, state.tally, one_use(instance), instance.max_sets, advance)
    return Member(value, _to_sets(instance, best, interval))


def _to_sets(instance: Instance, lines: NDArray[np.int8], interval: int | None) -> list[OrderSet]:
    def items(row: NDArray[np.int8], state: int) -> tuple[int, ...]:
        return tuple(instance.original[row == state].tolist())

    return [OrderSet(items(row, ON), items(row, OFF), interval) for row in lines if row.any()]


def _to_lines(instance: Instance, sets: list[OrderSet], rows: int) -> NDArray[np.int8]:
    """[set, item]: the state of each line, in `rows` rows. Items that the instance lacks are left out."""
    lines = np.zeros((rows, len(instance.original)), np.int8)
    place = {item: column for column, item in enumerate(instance.original.tolist())} if sets else {}
    for row, order_set in enumerate(sets):
        for item, on in order_set.lines.items():
            if item in place:
                lines[row, place[item]] = ON if on else OFF
    return lines


@kernel
def _anneal(
    instance: Instance,
    state: State,
    accepted: NDArray[np.int8],
    best: NDArray[np.int8],
    best_value: int,
    pool: NDArray[np.int8],
    heat: float,
    work: int,
) -> int:
    """Go on for some work. `accepted` has the lines last accepted and `best` the best; returns its value."""
    starting, until = state.tally[WORK] == 0, state.tally[WORK] + work
    if starting:
        _go_back(instance, state, accepted, starting)
    while starting or state.tally[WORK] < until:
        bar = -np.inf if starting else state.tally[VALUE] + heat * math.log(1 - chance(state.tally))
        if not starting:
            _try_a_move(instance, state, pool)
        starting = as_bool(False)
        if descend(instance, state) and state.tally[VALUE] >= bar:
            _copy(state.lines, accepted)
            if state.tally[VALUE] > best_value:
                best_value = state.tally[VALUE]
                _copy(state.lines, best)
        else:
            _go_back(instance, state, accepted, starting)
    return best_value


@inlined
def _try_a_move(instance: Instance, state: State, pool: NDArray[np.int8]) -> None:
    move, number = pick(state.tally, FROM_POOL + (len(pool) > 0)), pick(state.tally, instance.max_sets)
    if move >= FROM_NEIGHBOURS:
        if chance(state.tally) < 0.5:
            number = weakest_set(state)
        set_lines(instance, state, number, state.blank)
        if chance(state.tally) < 0.7:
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
