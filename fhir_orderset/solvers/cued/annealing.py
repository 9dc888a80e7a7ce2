"""One chain: take a set out, start its slot from another cue, descend, and keep the result or go back."""

import math

from fhir_orderset.model.order_set import EMPTY
from fhir_orderset.runtime.compiling import as_int, inlined, inner, kernel
from fhir_orderset.solvers.chains.chain import VALUE, WORK, Chain, Member, chance, cool, pick
from fhir_orderset.solvers.cued import layout as at
from fhir_orderset.solvers.cued.cues import improve_cue
from fhir_orderset.solvers.cued.layout import Layout, Task
from fhir_orderset.solvers.cued.lines import AFRESH, AS_IT_IS, BARRED, FROM_THE_ANCHOR, appraise
from fhir_orderset.solvers.cued.moves import ALTER, FROM_POOL, REFIT, RESTORE, SEED, SPLIT, shake, some_move
from fhir_orderset.solvers.cued.rows import (
    AT_LEAST,
    FIRST,
    LAST,
    LINES,
    NO_ITEM,
    SIZE,
    Row,
    clear_cue,
    copy_row,
    same_cue,
    to_rows,
    to_set,
)
from fhir_orderset.solvers.cued.state import State, count_in, new_state

TRIAL, NEXT, KEPT = 0, 1, 3
"""Rows of `State.trials`. A split keeps two there."""

MOST_STEPS = 8
MOST_SWEEPS = 5
SETTLED = 2e-3
"""The sweeps end with one that gains no more than this share."""


def run_chain(task: Task, chain: Chain, _interval: int | None) -> Member:
    """The member has a set for each slot, empty ones too."""
    layout, n_intervals = task.layout, task.layout.n_intervals
    state = new_state(layout, chain.seed)
    longest = max((len(order_set.lines) for order_set in [*chain.start, *chain.pool]), default=0)
    padded = [*chain.start, *[EMPTY] * (len(state.rows) - len(chain.start))]
    start, pool = (
        to_rows(sets, task.original, n_intervals, LINES + longest) for sets in (padded, chain.pool)
    )
    start = start if chain.start else layout.anchors
    state.rows[:, :AT_LEAST] = NO_ITEM

    def advance(_value: int, heat: float, work: int) -> int:
        return _anneal(layout, state, start, pool, heat, work)

    cool(chain, state.tally, task.one_use, len(state.rows), advance)
    only_cues = chain.only_refits and (layout.terms[:, at.KIND] == at.FROZEN).all()
    for _ in range(1 if only_cues else MOST_SWEEPS):
        before = int(state.tally[VALUE])
        if advance(0, 0.0, 0) - before <= SETTLED * abs(before):
            break
    return Member(int(state.tally[VALUE]), [to_set(row, task.original, n_intervals) for row in state.rows])


@kernel
def _anneal(layout: Layout, state: State, start: Row, pool: Row, heat: float, work: int) -> int:
    """Make moves for some work or, with none, refit every set. The first call fills the slots."""
    tally, slots = state.tally, len(state.rows)
    turn, until = -slots if tally[WORK] == 0 else 0 if work == 0 else slots, tally[WORK] + work
    while turn < slots or tally[WORK] < until:
        slot, move, partner = turn % slots, as_int(REFIT), turn % slots
        if turn >= slots:
            slot, move = some_move(layout, state, pool)
            partner = pick(tally, slots) if move == SPLIT else slot
        if move == SPLIT and (
            partner == slot or not state.rows[partner, SIZE] or layout.terms[partner, at.KIND] != at.FREE
        ):
            move, partner = SEED, slot
        slack = heat * math.log(1 - chance(tally))
        if partner != slot:
            _split(layout, state, slot, partner, slack)
        else:
            row = state.rows[slot]
            if turn < 0:
                copy_row(start[slot], row)
            else:
                count_in(layout, state, row, as_int(-1))
            before = value = appraise(layout, state, slot, row, as_int(AS_IT_IS))
            if turn >= 0 or before == BARRED:
                source = (
                    pool[pick(tally, len(pool))]
                    if move == FROM_POOL
                    else layout.anchors[slot]
                    if move == RESTORE
                    else row
                )
                shake(layout, state, slot, move, source, state.trials[TRIAL])
                value = _replace(layout, state, slot, move, before, slack)
            tally[VALUE] += value - (before if turn >= 0 else 0)
            state.value[slot] = value
            count_in(layout, state, row, as_int(1))
        turn += 1
    return int(tally[VALUE])


@inlined
def _replace(layout: Layout, state: State, slot: int, move: int, before: int, slack: float) -> int:
    """Put the trial's local optimum in the slot if it is good enough. Returns the value of what is there."""
    row, trial, now = state.rows[slot], state.trials[TRIAL], before
    is_free, lacks_a_cue = layout.terms[slot, at.KIND] == at.FREE, row[SIZE] > 0 and row[0] == NO_ITEM
    # An altered cue is at times left as it is, since it may pay only once another set has made room for it.
    may_stay = move == ALTER and layout.terms[slot, at.KIND] != at.FROZEN
    steps = as_int(1 if may_stay and chance(state.tally) < 0.2 else MOST_STEPS)
    value = _descend(layout, state, slot, AFRESH if move >= SEED else FROM_THE_ANCHOR, steps)
    if value != BARRED and (lacks_a_cue or value > now + slack):
        copy_row(trial, row)
        now = value
    if now == BARRED or (is_free and now < 0 and layout.terms[slot, at.REQUIRED] == 0):
        # What the slot is sure to be allowed: the lines that it must have, and no cue.
        copy_row(layout.anchors[slot], trial)
        clear_cue(trial)
        value = appraise(layout, state, slot, trial, AFRESH if is_free else FROM_THE_ANCHOR)
        if value > now:
            copy_row(trial, row)
            now = value
    return now


@inner
def _split(layout: Layout, state: State, slot: int, partner: int, slack: float) -> None:
    """Share the partner's openers between two slots. One set that serves two kinds of demand blocks both."""
    gained, trial = 0, state.trials[TRIAL]
    for turn in range(2):
        row = state.rows[partner if turn else slot]
        copy_row(row, state.trials[KEPT + turn])
        count_in(layout, state, row, as_int(-1))
        gained -= appraise(layout, state, partner if turn else slot, row, as_int(AS_IT_IS))
        clear_cue(row)
    values = (0, 0)
    placed = 0
    while placed < 2:
        here = partner if placed else slot
        keeps_its_cue = placed == 1 and chance(state.tally) < 0.3
        shake(layout, state, here, REFIT if keeps_its_cue else SPLIT, state.trials[KEPT + 1], trial)
        # The first set keeps its cue, and at times its lines, or it would grow back into the one split.
        how = AS_IT_IS if placed == 0 and chance(state.tally) < 0.2 else AFRESH
        value = _descend(layout, state, here, as_int(how), MOST_STEPS if placed else 1)
        if value == BARRED:
            break
        copy_row(trial, state.rows[here])
        count_in(layout, state, trial, as_int(1))
        gained, values, placed = gained + value, (values[1], value), placed + 1
    if placed == 2 and gained > slack:
        state.tally[VALUE] += gained
        state.value[slot], state.value[partner] = values
        return
    for turn in range(2):
        row = state.rows[partner if turn else slot]
        count_in(layout, state, row, as_int(-1))
        copy_row(state.trials[KEPT + turn], row)
        count_in(layout, state, row, as_int(1))


@inner
def _descend(layout: Layout, state: State, slot: int, how: int, steps: int) -> int:
    """Fit the trial's lines to its cue, and its cue to its lines, until nothing is gained."""
    trial, following, best = state.trials[TRIAL], state.trials[NEXT], BARRED
    copy_row(trial, following)
    for step in range(steps):
        if step:
            improve_cue(layout, state, slot, following)
            if (
                same_cue(following, trial)
                and following[FIRST] == trial[FIRST]
                and following[LAST] == trial[LAST]
            ):
                break
        value = appraise(layout, state, slot, following, how)
        if following[0] == NO_ITEM:
            value = BARRED
        if step and value <= best:
            break
        best = value
        copy_row(following, trial)
    return best
