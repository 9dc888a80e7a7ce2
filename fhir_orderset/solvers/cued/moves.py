"""The moves that give one slot another cue to start from."""

from fhir_orderset.model.order_set import MOST_CUE_ITEMS
from fhir_orderset.runtime.compiling import as_int, inlined, inner
from fhir_orderset.solvers.chains.chain import WORK, chance, pick
from fhir_orderset.solvers.cued import layout as at
from fhir_orderset.solvers.cued.layout import Layout
from fhir_orderset.solvers.cued.rows import (
    AT_LEAST,
    FIRST,
    LAST,
    LINES,
    NO_ITEM,
    SIZE,
    Row,
    copy_row,
    cue_size,
    in_cue,
    set_cue,
)
from fhir_orderset.solvers.cued.state import State

REFIT, ALTER, RESTORE, SEED, FROM_POOL, SPLIT = range(6)
"""The last three build a set anew, and so go to a slot that would be little missed."""

TRIES = 20


@inlined
def some_move(layout: Layout, state: State, pool: Row) -> tuple[int, int]:
    """A slot and a move for it."""
    draw, slots = chance(state.tally), len(state.rows)
    start = slot = pick(state.tally, slots)
    move = RESTORE if draw < 0.03 and layout.anchors[slot, SIZE] else ALTER
    if draw >= 0.4 or not state.rows[slot, SIZE]:
        # Of a few slots or of all, the weakest that may take another set.
        stride = 1 if chance(state.tally) < 0.6 else 1 + slots // 3
        for offset in range(0, slots, stride):
            other = (start + offset) % slots
            if layout.terms[other, at.KIND] == at.FREE and (
                move < SEED or state.value[other] < state.value[slot]
            ):
                slot, move = other, SPLIT if draw > 0.85 else FROM_POOL if draw > 0.77 and len(pool) else SEED
        state.tally[WORK] += slots // stride
    return slot, move


@inner
def shake(layout: Layout, state: State, slot: int, move: int, source: Row, row: Row) -> None:
    """Write the cue and hours to start from into `row`. A `SPLIT` keeps a line or two, as its cue."""
    anchor, fixed = layout.anchors[slot], layout.terms[slot, at.FIXED_HOURS]
    copy_row(source, row)
    if fixed:
        row[FIRST], row[LAST] = anchor[FIRST], anchor[LAST]
    elif move == SEED:
        row[FIRST], row[LAST] = 0, layout.n_intervals - 1
    if move == SEED and len(layout.items):
        _seed(layout, state, slot, row)
    elif move == ALTER and row[SIZE]:
        _alter(layout, state, slot, row)
    elif move == SPLIT and row[SIZE]:
        one, other = (
            row[LINES + pick(state.tally, row[SIZE])] >> 2,
            row[LINES + pick(state.tally, row[SIZE])] >> 2,
        )
        none = as_int(NO_ITEM)
        set_cue(row, one, none if one == other or chance(state.tally) < 0.5 else other, none, as_int(2))
        size = 0
        for line in row[LINES : LINES + row[SIZE]]:
            row[LINES + size] = line
            size += in_cue(row, line >> 2)
        row[SIZE] = size


@inlined
def _seed(layout: Layout, state: State, slot: int, row: Row) -> None:
    """One or two items that a demand needs, by preference where no set covers them."""
    demand = item = as_int(0)
    for _ in range(TRIES):
        entry = pick(state.tally, len(layout.items))
        demand, item = as_int(layout.column_demand[entry]), as_int(layout.items[layout.column_entry[entry]])
        in_hours = row[FIRST] <= layout.interval[demand] <= row[LAST]
        uncovered = state.cover[layout.column_entry[entry]] == 0 or chance(state.tally) < 0.1
        if in_hours and uncovered and layout.starts[demand + 1] - layout.starts[demand] > 1:
            break
    other = _some_need(layout, state, demand)
    alone = other == item or chance(state.tally) < 0.3
    set_cue(row, item, NO_ITEM if alone else other, as_int(NO_ITEM), as_int(2))
    if not layout.terms[slot, at.FIXED_HOURS] and chance(state.tally) < 0.25:
        row[FIRST] = max(0, layout.interval[demand] - pick(state.tally, 3))
        row[LAST] = min(layout.n_intervals - 1, layout.interval[demand] + pick(state.tally, 3))


@inlined
def _some_need(layout: Layout, state: State, demand: int) -> int:
    first = layout.starts[demand]
    return as_int(layout.items[first + pick(state.tally, layout.starts[demand + 1] - first)])


@inlined
def _alter(layout: Layout, state: State, slot: int, row: Row) -> None:
    """Other hours, or another item in some places of the cue and perhaps another threshold."""
    if not layout.terms[slot, at.FIXED_HOURS] and chance(state.tally) < 0.15:
        one, other = pick(state.tally, layout.n_intervals), pick(state.tally, layout.n_intervals)
        row[FIRST] = min(one, other) if chance(state.tally) < 0.5 else 0
        row[LAST] = max(one, other) if chance(state.tally) < 0.5 else layout.n_intervals - 1
        return
    for _ in range(1 + pick(state.tally, 2)):
        draw, item = chance(state.tally), row[LINES + pick(state.tally, row[SIZE])] >> 2
        first, last = layout.column_starts[item], layout.column_starts[item + 1]
        if draw < 0.2 and last > first and layout.terms[slot, at.KIND] != at.FROZEN:
            item = _some_need(
                layout, state, as_int(layout.column_demand[first + pick(state.tally, last - first)])
            )
        if not in_cue(row, item):
            row[pick(state.tally, MOST_CUE_ITEMS)] = NO_ITEM if draw > 0.85 and cue_size(row) > 1 else item
    at_least = row[AT_LEAST] if chance(state.tally) < 0.5 else 1 + pick(state.tally, MOST_CUE_ITEMS)
    set_cue(row, row[0], row[1], row[2], at_least)
