"""The sets in hand and their best use, kept up to date one line at a time.

The invariant: `masks`, `hits` and `burden` always follow from `lines`. `opened` and `saving` do once
`reopen` has run, and `stale` then marks each set whose lines may no longer suit those who open it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.best_use import NONE, Chooser, choose, line_burden, line_saving, new_chooser, offer
from fhir_orderset.runtime.compiling import as_int, inlined, inner
from fhir_orderset.solvers.chains.chain import VALUE, WORK
from fhir_orderset.solvers.chains.instance import Instance


class State(NamedTuple):
    lines: NDArray[np.int8]
    """[set, item]: NONE, OFF or ON."""
    blank: NDArray[np.int8]
    """[item]: the lines of an empty set."""
    masks: NDArray[np.int64]
    """[word, set, off or on]: the needed items that each set lists."""
    hits: NDArray[np.int64]
    """[set, demand]: the set pays alone where this exceeds its `burden`."""
    burden: NDArray[np.int64]
    opened: NDArray[np.bool_]
    """[set, demand]"""
    saving: NDArray[np.int64]
    """[demand]"""
    edited: NDArray[np.bool_]
    """[set]: its lines changed since the last `reopen`."""
    stale: NDArray[np.bool_]
    pending: NDArray[np.bool_]
    """[demand]: its choice must be made again."""
    candidates: NDArray[np.int64]
    group: NDArray[np.int64]
    """Demands to fit a set to, in rising order."""
    every_item: NDArray[np.int64]
    votes: NDArray[np.int64]
    """[item, 4]: room for `fit`."""
    likeness: NDArray[np.float64]
    """[demand]: room for the moves."""
    tally: NDArray[np.int64]
    chooser: Chooser


def new_state(instance: Instance, seed: int) -> State:
    sets, demands, items = instance.max_sets, len(instance.patient), len(instance.original)
    return State(
        lines=np.zeros((sets, items), np.int8),
        blank=np.zeros(items, np.int8),
        masks=np.zeros((instance.first_word[-1], sets, 2), np.int64),
        hits=np.zeros((sets, demands), np.int64),
        burden=np.full(sets, instance.costs.open_set, np.int64),
        opened=np.zeros((sets, demands), np.bool_),
        saving=np.zeros(demands, np.int64),
        edited=np.zeros(sets, np.bool_),
        stale=np.zeros(sets, np.bool_),
        pending=np.zeros(demands, np.bool_),
        candidates=np.zeros(sets, np.int64),
        group=np.zeros(demands, np.int64),
        every_item=np.arange(items),
        votes=np.zeros((items, 4), np.int64),
        likeness=np.zeros(demands),
        tally=np.array([0, 0, seed, 0], np.int64),
        chooser=new_chooser(sets, int(np.diff(instance.starts).max())),
    )


@inner
def set_line(instance: Instance, state: State, number: int, item: int, new: int) -> None:
    costs, old = instance.costs, as_int(state.lines[number, item])
    heavier = line_burden(costs, new) - line_burden(costs, old)
    step = heavier + line_saving(costs, new) - line_saving(costs, old)
    first, last = instance.column_starts[item], instance.column_starts[item + 1]
    for entry in range(first, last):
        state.hits[number, instance.column_demand[entry]] += step
        word, bit = instance.column_bit[entry] >> 6, 1 << (instance.column_bit[entry] & 63)
        if old != NONE:
            state.masks[word, number, old - 1] ^= bit
        if new != NONE:
            state.masks[word, number, new - 1] ^= bit
    state.lines[number, item] = new
    state.burden[number] += heavier
    state.edited[number] = True
    state.tally[VALUE] += instance.line_toll * (int(new == NONE) - int(old == NONE))
    state.tally[WORK] += 20 + 2 * (last - first)


@inner
def set_lines(instance: Instance, state: State, number: int, lines: NDArray[np.int8]) -> None:
    held = state.lines[number]
    for item in range(len(lines)):
        if held[item] != lines[item]:
            set_line(instance, state, number, item, as_int(lines[item]))
    state.tally[WORK] += len(lines) // 2


@inner
def reopen(instance: Instance, state: State) -> None:
    """Choose again for each demand that opened an edited set, or for which one now pays."""
    pending = state.pending
    for number in range(len(state.burden)):
        if state.edited[number]:
            state.edited[number] = False
            hits, opened, burden = state.hits[number], state.opened[number], state.burden[number]
            for demand in range(len(pending)):
                pending[demand] |= opened[demand] | (hits[demand] > burden)
    for demand in range(len(pending)):
        if pending[demand]:
            pending[demand] = False
            _choose_for(instance, state, demand)
    state.tally[WORK] += 50 + len(pending)


@inlined
def _choose_for(instance: Instance, state: State, demand: int) -> None:
    chooser, count, were_open = state.chooser, as_int(0), 0
    for number in range(len(state.burden)):
        state.candidates[count] = number
        count += state.hits[number, demand] > state.burden[number]
        were_open += state.opened[number, demand]
    if count <= 1:
        only = state.candidates[0]
        saving = state.hits[only, demand] - state.burden[only] if count else 0
        chooser.chosen[0], chooser.chosen[1] = count, 0
    else:
        first = instance.first_word[demand]
        words = instance.first_word[demand + 1] - first
        for candidate in range(count):
            number = state.candidates[candidate]
            for word in range(words):
                chooser.masks[candidate, 0, word] = state.masks[first + word, number, 0]
                chooser.masks[candidate, 1, word] = state.masks[first + word, number, 1]
            offer(chooser, instance.costs, candidate, words, state.burden[number])
        saving = choose(chooser, instance.costs, count, words)
    state.tally[VALUE] += (saving - state.saving[demand]) * instance.weight[demand]
    state.tally[WORK] += 2 * len(state.burden) + 15 * count * count
    state.saving[demand] = saving

    now_open, still_open = chooser.chosen[0], 0
    for rank in range(1, now_open + 1):
        still_open += state.opened[state.candidates[chooser.chosen[rank]], demand]
    if still_open == now_open == were_open:
        return
    for number in range(len(state.burden)):
        state.stale[number] |= state.opened[number, demand]
        state.opened[number, demand] = False
    for rank in range(1, now_open + 1):
        number = state.candidates[chooser.chosen[rank]]
        state.opened[number, demand] = state.stale[number] = True
