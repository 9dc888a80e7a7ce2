"""The moves that shake one set out of a local optimum. Most fit it to a new group of demands."""

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.best_use import NONE, OFF, ON
from fhir_orderset.runtime.compiling import as_int, inlined, inner
from fhir_orderset.solvers.chains.chain import GROUP_SIZE, WORK, chance, pick
from fhir_orderset.solvers.chains.instance import Instance
from fhir_orderset.solvers.search.descent import fit, gather_openers
from fhir_orderset.solvers.search.state import State, set_line, set_lines

CHANGE_LINE, THIN_OUT, RECRUIT, RESIZE, FROM_NEIGHBOURS, FROM_SHARERS, FROM_POOL = range(7)
"""The first four alter a set. The others build one anew, in an empty place."""


@inner
def shake(instance: Instance, state: State, number: int, move: int, pool: NDArray[np.int8]) -> None:
    state.stale[number] = True
    if move == FROM_POOL:
        set_lines(instance, state, number, pool[pick(state.tally, len(pool))])
        return
    beside, caution = True, 1.0
    if move >= FROM_NEIGHBOURS:
        _gather_similar(instance, state, move == FROM_NEIGHBOURS)
        beside = chance(state.tally) < 0.5
    else:
        gather_openers(state, number)
        if state.tally[GROUP_SIZE] == 0:
            return
        item = _some_item(instance, state, state.group[pick(state.tally, state.tally[GROUP_SIZE])])
        if move == CHANGE_LINE:
            set_line(instance, state, number, item, _another_state(instance, state, number, item))
            return
        if move == THIN_OUT:
            _thin_out(instance, state, item)
        elif move == RECRUIT:
            _recruit(instance, state, number)
        else:
            beside, caution = chance(state.tally) < 0.7, 0.5 + chance(state.tally)
    fit(instance, state, number, beside, as_int(1), caution)


@inlined
def weakest_set(state: State) -> int:
    """A set that would be little missed: its openers have a second best that is nearly as good."""
    weakest, least = 0, np.inf
    for number in range(len(state.burden)):
        loss = 0
        for demand in range(len(state.saving)):
            if state.opened[number, demand]:
                alone, second_best = state.hits[number, demand] - state.burden[number], 0
                for other in range(len(state.burden)):
                    rival = state.hits[other, demand] - state.burden[other]
                    second_best = max(second_best, rival * (other != number))
                loss += min(alone, state.saving[demand] - second_best)
                state.tally[WORK] += 2 * len(state.burden)
        blurred = loss * (1 + chance(state.tally))
        if blurred < least:
            weakest, least = number, blurred
    state.tally[WORK] += state.opened.size // 2
    return weakest


@inlined
def _some_item(instance: Instance, state: State, demand: int) -> int:
    first = instance.starts[demand]
    return as_int(instance.items[first + pick(state.tally, instance.starts[demand + 1] - first)])


@inlined
def _another_state(instance: Instance, state: State, number: int, item: int) -> int:
    old = state.lines[number, item]
    if instance.costs.tick >= instance.costs.a_la_carte:
        return ON if old == NONE else NONE
    if old == NONE:
        return ON if chance(state.tally) < 0.5 else OFF
    return NONE if chance(state.tally) < 0.5 else ON + OFF - old


@inlined
def _gather_similar(instance: Instance, state: State, by_all_items: bool) -> None:
    """A demand with its few nearest neighbours, or with all that share some few of its items."""
    demand = instance.column_demand[pick(state.tally, len(instance.items))]
    first, size = instance.starts[demand], instance.starts[demand + 1] - instance.starts[demand]
    for place in range(size if by_all_items else 1 + int(3 * chance(state.tally))):
        item = instance.items[first + (place if by_all_items else pick(state.tally, size))]
        for entry in range(instance.column_starts[item], instance.column_starts[item + 1]):
            state.likeness[instance.column_demand[entry]] += 1
        state.tally[WORK] += instance.column_starts[item + 1] - instance.column_starts[item]
    count = instance.min_patients
    if by_all_items:
        for other in range(len(state.likeness)):
            state.likeness[other] /= size + instance.starts[other + 1] - instance.starts[other]
        count += int(12 * chance(state.tally) * chance(state.tally))
    _gather_likest(state, count)


@inlined
def _thin_out(instance: Instance, state: State, item: int) -> None:
    """Keep a random part of the group, or those who need an item, or those who do not."""
    at_random, share, wanted = (
        chance(state.tally) < 0.5,
        0.15 + 0.7 * chance(state.tally),
        chance(state.tally) < 0.7,
    )
    size = 0
    for member in range(state.tally[GROUP_SIZE]):
        demand, needs = state.group[member], False
        for entry in range(instance.starts[demand], instance.starts[demand + 1]):
            needs |= instance.items[entry] == item
        state.group[size] = demand
        size += chance(state.tally) < share if at_random else needs == wanted
    state.tally[GROUP_SIZE] = size


@inlined
def _recruit(instance: Instance, state: State, number: int) -> None:
    """Those who open a set, and a few who nearly do."""
    blur = 4.0 * instance.costs.a_la_carte * chance(state.tally)
    for demand in range(len(state.likeness)):
        if state.opened[number, demand]:
            state.likeness[demand] = np.inf
        elif state.hits[number, demand] > 0:
            short = state.saving[demand] / 2 + state.burden[number] - state.hits[number, demand]
            state.likeness[demand] = 1 / (1 + max(0.0, short + blur * chance(state.tally)))
    _gather_likest(state, 1 + int(6 * chance(state.tally) * chance(state.tally)))


@inner
def _gather_likest(state: State, count: int) -> None:
    """Group the `count` demands of highest finite likeness and all that reach them. Clears the likeness."""
    likeness, top, held = state.likeness, state.group, 0
    for demand in range(len(likeness)):
        if 0 < likeness[demand] < np.inf and (held < count or likeness[demand] > likeness[top[held - 1]]):
            held = min(held + 1, count)
            rank = held - 1
            while rank > 0 and likeness[top[rank - 1]] < likeness[demand]:
                top[rank] = top[rank - 1]
                rank -= 1
            top[rank] = demand
    bar, size = likeness[top[held - 1]] if held else np.inf, 0
    for demand in range(len(likeness)):
        state.group[size] = demand
        size += likeness[demand] >= bar
        likeness[demand] = 0
    state.tally[GROUP_SIZE] = size
    state.tally[WORK] += 3 * len(likeness)
