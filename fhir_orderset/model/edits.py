"""The exact saving of every single edit to some sets, in one pass over the demands.

An edit to a line that a demand does not need only changes the set's price for it. The best choices
with and without the set then settle all such edits at once, and only needed items are tried one by one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.best_use import (
    NONE,
    OFF,
    ON,
    Chooser,
    choose,
    line_burden,
    line_saving,
    new_chooser,
)
from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.set_index import SetIndex, new_set_index, shortlist
from fhir_orderset.profiles import Costs
from fhir_orderset.runtime.compiling import as_bool, as_int, inlined, kernel

_UNAFFORDABLE = 1 << 60


@dataclass(frozen=True)
class EditSavings:
    """In scaled units, at best use; negative where the edit adds workload."""

    states: NDArray[np.int8]
    """[set, item]: NONE, OFF or ON before any edit."""
    of_line: NDArray[np.int64]
    """[set, item, state]: the saving of putting one line in that state."""
    of_dropping: NDArray[np.int64]
    """[set]: the saving of dropping the whole set."""


def edit_savings(demands: Demands, sets: Sequence[OrderSet], costs: Costs) -> EditSavings:
    if demands.group_costs:
        parts = [edit_savings(some, sets, own) for _, some, own in demands.by_costs()]
        of_line, of_dropping = (
            np.sum([getattr(part, name) for part in parts], axis=0) for name in ("of_line", "of_dropping")
        )
        return EditSavings(parts[0].states, of_line, of_dropping)
    states = np.zeros((len(sets), demands.n_items), np.int8)
    for row, order_set in zip(states, sets, strict=True):
        row[list(order_set.on)], row[list(order_set.off)] = ON, OFF
    of_line = np.zeros((*states.shape, 3), np.int64)
    if_unneeded, of_dropping = np.zeros((len(sets), 3, 3), np.int64), np.zeros(len(sets), np.int64)
    index = new_set_index(sets, costs, demands)
    chooser = new_chooser(len(sets), int(demands.sizes.max(initial=0)))
    rows = demands.starts, demands.items, demands.interval
    _try_edits(*rows, index, chooser, costs, states, of_line, if_unneeded, of_dropping)
    for number, row in enumerate(states):
        of_line[number] += if_unneeded[number][row]
    return EditSavings(states, of_line, of_dropping)


@kernel
def _try_edits(
    starts: NDArray[np.int64],
    items: NDArray[np.int32],
    intervals: NDArray[np.int32],
    index: SetIndex,
    chooser: Chooser,
    costs: Costs,
    states: NDArray[np.int8],
    of_line: NDArray[np.int64],
    if_unneeded: NDArray[np.int64],
    of_dropping: NDArray[np.int64],
) -> None:
    """`if_unneeded` is by old and new state; `of_line` gets what needed items differ from it by."""
    slack = max(max(line_saving(costs, ON), line_saving(costs, OFF)), max(costs.untick, costs.confirm_off))
    opened = np.zeros(len(states), np.bool_)
    for demand in range(len(intervals)):
        needs = items[starts[demand] : starts[demand + 1]]
        words = len(needs) // 64 + 1
        count = shortlist(index, chooser, costs, needs, intervals[demand], slack, as_bool(False))
        best = choose(chooser, costs, count, words)
        for rank in range(1, chooser.chosen[0] + 1):
            opened[chooser.chosen[rank]] = True
        for candidate in range(count):
            number, price = index.candidates[candidate], chooser.price[candidate]
            # No edit takes more than this off the price, so a loss beyond it need not be known exactly.
            discount = min(price, slack)
            chooser.price[candidate] = _UNAFFORDABLE if opened[candidate] else price - discount
            other = choose(chooser, costs, count, words)
            chooser.price[candidate] = price
            without, with_it = (other, best) if opened[candidate] else (best, other - discount)
            of_dropping[number] += without - best
            for old in range(3):
                for new in range(3):
                    if_unneeded[number, old, new] += _repriced(costs, old, new, without, with_it) - best
            for place in range(len(needs)):
                old = as_int(states[number, needs[place]])
                for new in range(3):
                    alone = index.alone[number] + line_saving(costs, new) - line_saving(costs, old)
                    after = best if new == old else without
                    if new != old and alone > 0:
                        _edit(chooser, costs, candidate, place, old, new)
                        after = choose(chooser, costs, count, words)
                        _edit(chooser, costs, candidate, place, new, old)
                    of_line[number, needs[place], new] += after - _repriced(costs, old, new, without, with_it)
            opened[candidate] = False


@inlined
def _repriced(costs: Costs, old: int, new: int, without: int, with_it: int) -> int:
    return max(without, with_it + line_burden(costs, old) - line_burden(costs, new))


@inlined
def _edit(chooser: Chooser, costs: Costs, candidate: int, place: int, old: int, new: int) -> None:
    for state in (old, new):
        if state != NONE:
            chooser.masks[candidate, state - 1, place >> 6] ^= 1 << (place & 63)
    chooser.price[candidate] += costs.duplicate * (int(new == ON) - int(old == ON))
