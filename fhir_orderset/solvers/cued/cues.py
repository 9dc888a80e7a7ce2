"""Given the lines, each demand gains or loses by opening the set. The cue is to collect the most."""

from fhir_orderset.model.best_use import ON
from fhir_orderset.model.order_set import MOST_CUE_ITEMS
from fhir_orderset.runtime.compiling import as_int, inlined, inner
from fhir_orderset.solvers.chains.chain import GROUP_SIZE, WORK
from fhir_orderset.solvers.cued import layout as at
from fhir_orderset.solvers.cued.layout import Layout
from fhir_orderset.solvers.cued.rows import FIRST, LAST, LINES, NO_ITEM, SIZE, Row, is_taken, set_cue
from fhir_orderset.solvers.cued.state import State, column, cover_of, gather

CANDIDATE = 2
"""The row of `State.trials` in which a cue is spelt out."""


@inner
def improve_cue(layout: Layout, state: State, slot: int, row: Row) -> None:
    """Give the row the best cue that differs from its own in one item at most, and then the best hours."""
    size = _value_openings(layout, state, row)
    a, b, c = _if_listed(row, row[0]), _if_listed(row, row[1]), _if_listed(row, row[2])
    best = as_int(-(1 << 62))
    for step in range(MOST_CUE_ITEMS):
        left_out, one, other = (c, a, b) if step == 0 else (b, a, c) if step == 1 else (a, b, c)
        if step == 0 or left_out != NO_ITEM:
            best = _try_beside(layout, state, slot, row, one, other, best)
    if not layout.terms[slot, at.FIXED_HOURS]:
        _choose_hours(layout, state, row)
    for demand in state.touched[:size]:
        state.worth[demand] = state.met[demand] = 0


@inlined
def _if_listed(row: Row, item: int) -> int:
    listed = False
    for line in row[LINES : LINES + row[SIZE]]:
        listed |= line >> 2 == item
    return item if listed else NO_ITEM


@inlined
def _value_openings(layout: Layout, state: State, row: Row) -> int:
    """Fill in `worth` for the demands that need a line. They are put in `touched`; returns how many."""
    size = on_lines = 0
    for line in row[LINES : LINES + row[SIZE]]:
        first, last, gains = (
            layout.column_starts[line >> 2],
            layout.column_starts[(line >> 2) + 1],
            4 * (line & 3),
        )
        on_lines += line & 3 == ON
        for entry in range(first, last):
            demand = layout.column_demand[entry]
            state.touched[size] = demand
            size += state.met[demand] == 0
            state.met[demand] = 1
            state.worth[demand] += layout.rates[
                layout.rate[demand], gains + cover_of(state.cover[layout.column_entry[entry]])
            ]
        state.tally[WORK] += 10 + 3 * (last - first)
    for demand in state.touched[:size]:
        rates = layout.rates[layout.rate[demand]]
        burden = (
            rates[at.OPENING] + on_lines * rates[at.ON_BURDEN] + (row[SIZE] - on_lines) * rates[at.OFF_BURDEN]
        )
        state.worth[demand] -= burden
        # Demands of other hours start from a count at which no item is credited with them.
        state.met[demand] = 0 if row[FIRST] <= layout.interval[demand] <= row[LAST] else MOST_CUE_ITEMS + 1
    state.tally[WORK] += 4 * size
    return size


@inlined
def _try_beside(layout: Layout, state: State, slot: int, row: Row, one: int, other: int, best: int) -> int:
    """Try two items, of which either may be none, alone and with each line, at each threshold."""
    met, worth, toll = state.met, state.worth, int(layout.tolls.cue_item)
    size = int(one != NO_ITEM) + int(other != NO_ITEM)
    meet_one = meet_two = 0
    for item in (one, other):
        start, end = column(layout.column_starts, item)
        for demand in layout.column_demand[start:end]:
            meet_one += worth[demand] * (met[demand] == 0)
            meet_two += worth[demand] * (met[demand] == 1)
            met[demand] += 1
    for place in range(row[SIZE] + 1):
        item = row[LINES + place - 1] >> 2 if place else NO_ITEM
        if place and (item == one or item == other):  # noqa: SIM109
            continue
        first = second = third = 0
        start, end = column(layout.column_starts, item)
        for demand in layout.column_demand[start:end]:
            first += worth[demand] * (met[demand] == 0)
            second += worth[demand] * (met[demand] == 1)
            third += worth[demand] * (met[demand] == 2)
        state.tally[WORK] += 10 + end - start
        items = size + int(place > 0)
        for at_least in range(1, items + 1):
            value = meet_one + first if at_least == 1 else meet_two + second if at_least == 2 else third
            if value - toll * items > best:
                set_cue(state.trials[CANDIDATE], one, other, item, at_least)
                if not is_taken(state.rows, slot, state.trials[CANDIDATE]):
                    best = value - toll * items
                    set_cue(row, one, other, item, at_least)
                state.tally[WORK] += len(state.rows)
    for item in (one, other):
        start, end = column(layout.column_starts, item)
        for demand in layout.column_demand[start:end]:
            met[demand] -= 1
    return best


@inlined
def _choose_hours(layout: Layout, state: State, row: Row) -> None:
    sums, toll, end = state.sums, int(layout.tolls.hours), layout.n_intervals - 1
    gather(layout, state, row, as_int(0), end)
    for demand in state.group[: state.tally[GROUP_SIZE]]:
        sums[layout.interval[demand]] += state.worth[demand]
    best = -(1 << 62)
    for first in range(end + 1):
        total = -toll * (first > 0)
        for last in range(first, end + 1):
            total += sums[last]
            value = total - toll * (last < end)
            # An interval in which the cue never fires is kept, at either end.
            if value > best or (value == best and first == row[FIRST]):
                best, row[FIRST], row[LAST] = value, first, last
        sums[first] = 0
