"""Given the lines, each demand gains or loses by opening the set. The cue is to collect the most."""

from fhir_orderset.model.best_use import ON
from fhir_orderset.model.order_set import MOST_CUE_ITEMS
from fhir_orderset.runtime.compiling import as_int, inlined, inner
from fhir_orderset.solvers.chains.chain import GROUP_SIZE, WORK
from fhir_orderset.solvers.cued import layout as at
from fhir_orderset.solvers.cued.layout import Layout
from fhir_orderset.solvers.cued.rows import FIRST, LAST, LINES, NO_ITEM, SIZE, Row, in_cue, is_taken, set_cue
from fhir_orderset.solvers.cued.state import State, column, cover_of, gather

CANDIDATE = 2
"""The row of `State.trials` in which a cue is spelt out."""

OTHER_HOURS = 1 << MOST_CUE_ITEMS
"""In `State.met`, whose lower bits say which of the cue's items a demand needs."""

ALL, WITH_THE_ITEM = range(2)
"""The rows of `State.by_met`."""

LEAP, LEAST_LEAP = 8, 1_000
"""One step may not multiply a set's openings by so much, beyond so many. A line that common is then valued
only where it meets the others, and on a year's orders such lines would be most of the work."""


@inner
def improve_cue(layout: Layout, state: State, slot: int, row: Row) -> None:
    """Give the row the best cue that differs from its own in one item at most, and then the best hours.

    The group in hand must be the row's openers.
    """
    openers = state.tally[GROUP_SIZE]
    most = max(LEAP * openers, LEAST_LEAP) if openers else len(layout.patient)
    size = _value_openings(layout, state, row, most)
    a, b, c = _if_listed(row, row[0]), _if_listed(row, row[1]), _if_listed(row, row[2])
    met, worth, by_met = state.met, state.worth, state.by_met
    for place in range(MOST_CUE_ITEMS):
        start, end = column(layout.column_starts, a if place == 0 else b if place == 1 else c)
        for demand in layout.column_demand[start:end]:
            met[demand] |= 1 << place
    for bits in range(2 * OTHER_HOURS):
        by_met[ALL, bits] = 0
    for demand in state.touched[:size]:
        by_met[ALL, met[demand]] += worth[demand]
    best = as_int(-(1 << 62))
    for place in range(row[SIZE] + 1):
        item = row[LINES + place - 1] >> 2 if place else as_int(NO_ITEM)
        for bits in range(2 * OTHER_HOURS):
            by_met[WITH_THE_ITEM, bits] = 0
        start, end = column(layout.column_starts, item)
        is_far = _is_far(layout, row, item, most)
        for demand in layout.column_demand[start:end]:
            if met[demand] or not is_far:
                by_met[WITH_THE_ITEM, met[demand]] += worth[demand]
        by_met[WITH_THE_ITEM, 0] -= is_far << 60
        state.tally[WORK] += 60 + (end - start) * (2 - is_far)
        for out in range(MOST_CUE_ITEMS - 1, -1, -1):
            left_out, one, other = (a, b, c) if out == 0 else (b, a, c) if out == 1 else (c, a, b)
            is_new = item == NO_ITEM or (item != one and item != other)
            if is_new and (out == MOST_CUE_ITEMS - 1 or left_out != NO_ITEM):
                best = _try(layout, state, slot, row, one, other, item, out, best)
    if not layout.terms[slot, at.FIXED_HOURS]:
        _choose_hours(layout, state, row)
    for demand in state.touched[:size]:
        worth[demand] = met[demand] = 0


@inlined
def _if_listed(row: Row, item: int) -> int:
    listed = False
    for line in row[LINES : LINES + row[SIZE]]:
        listed |= line >> 2 == item
    return item if listed else NO_ITEM


@inlined
def _is_far(layout: Layout, row: Row, item: int, most: int) -> int:
    start, end = column(layout.column_starts, item)
    return int(end - start > most and not in_cue(row, item))


@inlined
def _value_openings(layout: Layout, state: State, row: Row, most: int) -> int:
    """Fill in `worth` for the demands that need a line which is not far, and count them into `touched`."""
    size = on_lines = 0
    for is_far in range(2):
        for line in row[LINES : LINES + row[SIZE]]:
            if _is_far(layout, row, line >> 2, most) != is_far:
                continue
            (first, last), gains = column(layout.column_starts, line >> 2), 4 * (line & 3)
            on_lines += line & 3 == ON
            for entry in range(first, last):
                demand = layout.column_demand[entry]
                if is_far and not state.met[demand]:
                    continue
                state.touched[size] = demand
                size += state.met[demand] == 0
                state.met[demand] = 1
                state.worth[demand] += layout.rates[
                    layout.rate[demand], gains + cover_of(state.cover[layout.column_entry[entry]])
                ]
            state.tally[WORK] += 10 + (3 - 2 * is_far) * (last - first)
    for demand in state.touched[:size]:
        rates = layout.rates[layout.rate[demand]]
        burden = (
            rates[at.OPENING] + on_lines * rates[at.ON_BURDEN] + (row[SIZE] - on_lines) * rates[at.OFF_BURDEN]
        )
        state.worth[demand] -= burden
        state.met[demand] = 0 if row[FIRST] <= layout.interval[demand] <= row[LAST] else OTHER_HOURS
    state.tally[WORK] += 4 * size
    return size


@inlined
def _try(
    layout: Layout, state: State, slot: int, row: Row, one: int, other: int, item: int, out: int, best: int
) -> int:
    """Try an item in the place `out` of the cue, at each threshold. Any of the three may be none."""
    every, some, gone = state.by_met[ALL], state.by_met[WITH_THE_ITEM], 1 << out
    low, high = 2 if out == 0 else 1, 2 if out == 2 else 4
    both = low | high
    meet_two = every[both] + every[both | gone]
    meet_one = meet_two + every[low] + every[low | gone] + every[high] + every[high | gone]
    first, third = some[0] + some[gone], some[both] + some[both | gone]
    second = some[low] + some[low | gone] + some[high] + some[high | gone]
    items = int(one != NO_ITEM) + int(other != NO_ITEM) + int(item != NO_ITEM)
    for at_least in range(1, items + 1):
        value = meet_one + first if at_least == 1 else meet_two + second if at_least == 2 else third
        value -= int(layout.tolls.cue_item) * items
        if value > best:
            set_cue(state.trials[CANDIDATE], one, other, item, at_least)
            if not is_taken(state.rows, slot, state.trials[CANDIDATE]):
                best = value
                set_cue(row, one, other, item, at_least)
            state.tally[WORK] += len(state.rows)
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
