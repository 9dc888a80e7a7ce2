"""One chain: take a set out, start its slot from another cue, descend, and keep the result or go back."""

import math

import numpy as np

from fhir_orderset.runtime.compiling import as_int, inlined, kernel
from fhir_orderset.solvers.chains.chain import VALUE, WORK, Chain, Member, chance, cool
from fhir_orderset.solvers.cued import layout as at
from fhir_orderset.solvers.cued.cues import improve_cue
from fhir_orderset.solvers.cued.layout import Layout, Task
from fhir_orderset.solvers.cued.lines import AFRESH, AS_IT_IS, BARRED, FROM_THE_ANCHOR, appraise
from fhir_orderset.solvers.cued.moves import REFIT, SEED, shake, some_move
from fhir_orderset.solvers.cued.rows import (
    AT_LEAST,
    FIRST,
    LAST,
    LINES,
    NO_ITEM,
    SIZE,
    Row,
    copy_row,
    same_cue,
    set_cue,
    to_rows,
    to_set,
)
from fhir_orderset.solvers.cued.state import State, count_in, new_state

TRIAL, NEXT = 0, 1
"""Rows of `State.trials`."""

MOST_STEPS = 8
MOST_SWEEPS = 5


def run_chain(task: Task, chain: Chain, _interval: int | None) -> Member:
    """The member has a set for each slot, empty ones too."""
    layout, n_intervals = task.layout, task.layout.n_intervals
    state = new_state(layout, chain.seed)
    longest = max((len(order_set.lines) for order_set in [*chain.start, *chain.pool]), default=0)
    start, pool = (
        to_rows(sets, task.original, n_intervals, LINES + longest) for sets in (chain.start, chain.pool)
    )
    start = start if chain.start else layout.anchors
    state.rows[:, :AT_LEAST] = NO_ITEM

    def advance(_value: int, heat: float, work: int) -> int:
        return _anneal(layout, state, start, pool, heat, work)

    cool(chain, state.tally, task.one_use, len(state.rows), advance)
    for _ in range(MOST_SWEEPS):
        if int(state.tally[VALUE]) == advance(0, 0.0, 0):
            break
    return Member(int(state.tally[VALUE]), [to_set(row, task.original, n_intervals) for row in state.rows])


@kernel
def _anneal(layout: Layout, state: State, start: Row, pool: Row, heat: float, work: int) -> int:
    """Refit every set, and then make moves for some work. The first call fills the slots from `start`."""
    slots, starting, until = len(state.rows), state.tally[WORK] == 0, state.tally[WORK] + work
    turn = -slots if starting else 0 if work == 0 else slots
    while turn < slots or state.tally[WORK] < until:
        slot, move = (turn % slots, REFIT) if turn < slots else some_move(layout, state, pool)
        row = state.rows[slot]
        if turn < 0:
            copy_row(start[slot], row)
        else:
            count_in(layout, state, row, as_int(-1))
        before = appraise(layout, state, slot, row, as_int(AS_IT_IS))
        value = before
        if turn >= 0 or before == BARRED:
            shake(layout, state, slot, move, pool, state.trials[TRIAL])
            value = _replace(layout, state, slot, move, before, heat)
        state.tally[VALUE] += value - (before if turn >= 0 else 0)
        state.value[slot] = value
        count_in(layout, state, row, as_int(1))
        turn += 1
    return int(state.tally[VALUE])


@inlined
def _replace(layout: Layout, state: State, slot: int, move: int, before: int, heat: float) -> int:
    """Put the trial's local optimum in the slot if it is good enough. Returns the value of what is there."""
    row, trial, anchor = state.rows[slot], state.trials[TRIAL], layout.anchors[slot]
    is_free = layout.terms[slot, at.KIND] == at.FREE
    value = _descend(layout, state, slot, AFRESH if move >= SEED else FROM_THE_ANCHOR)
    lacks_a_cue = row[SIZE] > 0 and row[0] == NO_ITEM
    bar = -np.inf if lacks_a_cue else before + heat * math.log(1 - chance(state.tally))
    if value != BARRED and value > bar:
        copy_row(trial, row)
        before = value
    if before == BARRED or (is_free and before < 0 and layout.terms[slot, at.REQUIRED] == 0):
        # What the slot is sure to be allowed: the lines that it must have, and no cue.
        copy_row(anchor, trial)
        set_cue(trial, NO_ITEM, NO_ITEM, NO_ITEM, 0)
        value = appraise(layout, state, slot, trial, AFRESH if is_free else FROM_THE_ANCHOR)
        if value > before:
            copy_row(trial, row)
            before = value
    return before


@inlined
def _descend(layout: Layout, state: State, slot: int, how: int) -> int:
    """Fit the trial's lines to its cue, and its cue to its lines, until nothing is gained."""
    trial, following, best = state.trials[TRIAL], state.trials[NEXT], BARRED
    copy_row(trial, following)
    for step in range(MOST_STEPS):
        value = appraise(layout, state, slot, following, how)
        if following[0] == NO_ITEM:
            value = BARRED
        if step and value <= best:
            break
        best = value
        copy_row(following, trial)
        improve_cue(layout, state, slot, following)
        if same_cue(following, trial) and following[FIRST] == trial[FIRST] and following[LAST] == trial[LAST]:
            break
    return best
