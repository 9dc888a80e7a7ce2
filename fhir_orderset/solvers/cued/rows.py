"""A set as the kernels hold it: one row of numbers.

A row starts with the cue's items, falling and padded with `NO_ITEM`, so that equal cues have equal cells.
Each line is `4 * item + state`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.best_use import OFF, ON
from fhir_orderset.model.order_set import MOST_CUE_ITEMS, Cue, OrderSet
from fhir_orderset.runtime.compiling import inlined

AT_LEAST, FIRST, LAST, SIZE, LINES = range(MOST_CUE_ITEMS, MOST_CUE_ITEMS + 5)
"""The cells after the cue's items: its threshold, the intervals on offer, how many lines, and those."""

NO_ITEM = -1

Row = NDArray[np.int64]


def to_rows(sets: Sequence[OrderSet], original: NDArray[np.int64], n_intervals: int, width: int) -> Row:
    """Items that `original` lacks are left out."""
    rows = np.zeros((len(sets), width), np.int64)
    number = {item: column for column, item in enumerate(original.tolist())} if sets else {}
    for row, order_set in zip(rows, sets, strict=True):
        cue = sorted((number[item] for item in order_set.cue.items if item in number), reverse=True)
        lines = [
            4 * number[item] + (ON if on else OFF) for item, on in order_set.lines.items() if item in number
        ]
        hours = order_set.offered_in(n_intervals)
        row[:MOST_CUE_ITEMS] = cue + [NO_ITEM] * (MOST_CUE_ITEMS - len(cue))
        row[AT_LEAST:LINES] = min(order_set.cue.at_least, len(cue)), hours[0], hours[-1], len(lines)
        row[LINES : LINES + len(lines)] = lines
    return rows


def to_set(row: Row, original: NDArray[np.int64], n_intervals: int) -> OrderSet:
    lines, cue = np.sort(row[LINES : LINES + row[SIZE]]), np.sort(row[:MOST_CUE_ITEMS])
    if not len(lines):
        return OrderSet(())
    on, off = (tuple(original[lines[lines & 3 == state] >> 2].tolist()) for state in (ON, OFF))
    span = int(row[FIRST]), int(row[LAST])
    return OrderSet(
        on,
        off,
        cue=Cue(tuple(original[cue[cue != NO_ITEM]].tolist()), int(row[AT_LEAST])),
        span=() if span == (0, n_intervals - 1) else span,
    )


@inlined
def copy_row(source: Row, target: Row) -> None:
    for cell in range(LINES + source[SIZE]):
        target[cell] = source[cell]


@inlined
def cue_size(row: Row) -> int:
    return int(row[0] != NO_ITEM) + int(row[1] != NO_ITEM) + int(row[2] != NO_ITEM)


@inlined
def in_cue(row: Row, item: int) -> bool:
    return bool((row[0] == item) | (row[1] == item) | (row[2] == item))


@inlined
def set_cue(row: Row, a: int, b: int, c: int, at_least: int) -> None:
    """The items are distinct or `NO_ITEM`, in any order."""
    high, low = max(max(a, b), c), min(min(a, b), c)
    row[0], row[1], row[2] = high, a + b + c - high - low, low
    row[AT_LEAST] = min(max(at_least, 1), cue_size(row))


@inlined
def clear_cue(row: Row) -> None:
    row[0], row[1], row[2], row[AT_LEAST] = NO_ITEM, NO_ITEM, NO_ITEM, 0


@inlined
def same_cue(row: Row, other: Row) -> bool:
    return bool(
        row[0] == other[0] and row[1] == other[1] and row[2] == other[2] and row[AT_LEAST] == other[AT_LEAST]
    )


@inlined
def is_taken(rows: Row, slot: int, row: Row) -> bool:
    """Whether another slot has this cue."""
    taken = False
    for other in range(len(rows)):
        taken |= other != slot and same_cue(rows[other], row)
    return taken
