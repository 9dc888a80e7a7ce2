"""The sets in hand, and which needs they cover.

The invariant: `cover` counts the lines of every slot but the one being worked on, over the demands that
meet its cue. So a set's value beside all the others takes one pass over its own openers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.best_use import ON
from fhir_orderset.runtime.compiling import inlined, inner
from fhir_orderset.solvers.chains.chain import GROUP_SIZE, WORK
from fhir_orderset.solvers.cued.layout import Layout
from fhir_orderset.solvers.cued.rows import AT_LEAST, FIRST, LAST, LINES, NO_ITEM, SIZE, Row

ONE_ON = 1 << 16
"""What an on copy adds to `State.cover`. An off copy adds 1."""

_PAST_THE_END = 1 << 40


class State(NamedTuple):
    rows: Row
    """[slot]"""
    trials: Row
    """Rows to work in."""
    value: NDArray[np.int64]
    """[slot]: what its set added when it was last looked at."""
    cover: NDArray[np.int32]
    """[need]"""
    group: NDArray[np.int64]
    """Demands, in rising order."""
    touched: NDArray[np.int64]
    """The demands that have a `worth`."""
    seen: NDArray[np.int64]
    """The items that have votes."""
    votes: NDArray[np.int64]
    gains: NDArray[np.int64]
    """[item]: zero between uses, like `votes`, `worth` and `met`."""
    worth: NDArray[np.int64]
    """[demand]: what opening a set saves it."""
    met: NDArray[np.int8]
    """[demand]: which of a cue's items it needs."""
    by_met: NDArray[np.int64]
    """Sums of `worth`, by `met`."""
    sums: NDArray[np.int64]
    tally: NDArray[np.int64]


def new_state(layout: Layout, seed: int) -> State:
    (slots, items), demands = layout.permits.shape, len(layout.patient)
    return State(
        rows=np.zeros((slots, LINES + items), np.int64),
        trials=np.zeros((5, LINES + items), np.int64),
        value=np.zeros(slots, np.int64),
        cover=np.zeros(len(layout.items), np.int32),
        group=np.zeros(demands + 1, np.int64),
        touched=np.zeros(demands + 1, np.int64),
        seen=np.zeros(items + 1, np.int64),
        votes=np.zeros((items, 4), np.int64),
        gains=np.zeros((items, 2), np.int64),
        worth=np.zeros(demands, np.int64),
        met=np.zeros(demands, np.int8),
        by_met=np.zeros((2, 16), np.int64),
        sums=np.zeros(layout.n_intervals, np.int64),
        tally=np.array([0, 0, seed, 0], np.int64),
    )


@inlined
def cover_of(copies: int) -> int:
    """As `line_gains` takes it."""
    return int(copies & (ONE_ON - 1) != 0) + 2 * int(copies >= ONE_ON)


@inlined
def column(starts: NDArray[np.int64], item: int) -> tuple[int, int]:
    """Where the demands that need an item start and end in `column_demand`."""
    if item == NO_ITEM:
        return 0, 0
    return starts[item], starts[item + 1]


@inner
def gather(layout: Layout, state: State, row: Row, first: int, last: int) -> None:
    """Group the demands of some intervals that meet a row's cue, by merging its items' columns."""
    (a, a_end), (b, b_end), (c, c_end) = (
        column(layout.column_starts, row[0]),
        column(layout.column_starts, row[1]),
        column(layout.column_starts, row[2]),
    )
    state.tally[WORK] += 20 + 3 * (a_end - a + b_end - b + c_end - c)
    demands, at_least, size = layout.column_demand, row[AT_LEAST], 0
    while int(a < a_end) + int(b < b_end) + int(c < c_end) >= max(at_least, 1):
        next_a = demands[a] if a < a_end else _PAST_THE_END
        next_b = demands[b] if b < b_end else _PAST_THE_END
        next_c = demands[c] if c < c_end else _PAST_THE_END
        demand = min(min(next_a, next_b), next_c)
        in_a, in_b, in_c = int(next_a == demand), int(next_b == demand), int(next_c == demand)
        a, b, c = a + in_a, b + in_b, c + in_c
        interval = layout.interval[demand]
        state.group[size] = demand
        size += (in_a + in_b + in_c >= at_least) & (first <= interval) & (interval <= last)
    state.tally[GROUP_SIZE] = size


@inner
def count_in(layout: Layout, state: State, row: Row, sign: int) -> None:
    """Add a set's lines to the cover, or with a `sign` of -1 take them out."""
    gather(layout, state, row, row[FIRST], row[LAST])
    steps = state.gains
    for line in row[LINES : LINES + row[SIZE]]:
        steps[line >> 2, 0] = sign * ONE_ON if line & 3 == ON else sign
    for demand in state.group[: state.tally[GROUP_SIZE]]:
        for need in range(layout.starts[demand], layout.starts[demand + 1]):
            state.cover[need] += steps[layout.items[need], 0]
        state.tally[WORK] += 5 + layout.starts[demand + 1] - layout.starts[demand]
    for line in row[LINES : LINES + row[SIZE]]:
        steps[line >> 2, 0] = 0
