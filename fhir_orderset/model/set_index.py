"""Order sets indexed by item, so that a demand meets only the sets that list something it needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.best_use import OFF, ON, Chooser, line_burden, line_saving, offer
from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.profiles import Costs
from fhir_orderset.runtime.compiling import inner


class SetIndex(NamedTuple):
    starts: NDArray[np.int64]
    """[item]: where its lines start in `owner` and `state`."""
    owner: NDArray[np.int64]
    state: NDArray[np.int64]
    in_cue: NDArray[np.int64]
    burden: NDArray[np.int64]
    """[set]: what opening it costs where none of it is needed."""
    span: NDArray[np.int64]
    """[set]: the first and last interval in which it is offered."""
    at_least: NDArray[np.int64]
    met: NDArray[np.int64]
    """[set]: how many of its cue's items the demand in hand needs."""
    alone: NDArray[np.int64]
    """[set]: what it saves the demand in hand if it is the only set opened."""
    slot: NDArray[np.int64]
    """[set]: its candidate number for the demand in hand, or -1."""
    candidates: NDArray[np.int64]
    """[candidate]: its set."""


def new_set_index(sets: Sequence[OrderSet], costs: Costs, demands: Demands) -> SetIndex:
    n_items, offered = demands.n_items, [s.offered_in(demands.n_intervals) for s in sets]
    listed = [
        (item, number, ON if on else OFF, item in order_set.cue.items)
        for number, order_set in enumerate(sets)
        for item, on in order_set.lines.items()
        if item < n_items
    ]
    lines = np.array(listed, np.int64).reshape(-1, 4)
    item, owner, state, in_cue = np.ascontiguousarray(lines[np.argsort(lines[:, 0], kind="stable")].T)
    burdens = [costs.open_set + costs.untick * len(s.on) + costs.confirm_off * len(s.off) for s in sets]
    return SetIndex(
        starts=np.searchsorted(item, np.arange(n_items + 1)),
        owner=owner,
        state=state,
        in_cue=in_cue,
        burden=np.array(burdens, np.int64),
        span=np.array([(hours.start, hours.stop - 1) for hours in offered], np.int64).reshape(-1, 2),
        at_least=np.array([max(s.cue.at_least, 1) for s in sets], np.int64),
        met=np.zeros(len(sets), np.int64),
        alone=np.zeros(len(sets), np.int64),
        slot=np.zeros(len(sets), np.int64),
        candidates=np.zeros(len(sets), np.int64),
    )


@inner
def shortlist(
    index: SetIndex,
    chooser: Chooser,
    costs: Costs,
    needs: NDArray[np.int32],
    interval: int,
    slack: int,
    cued: bool,
) -> int:
    """Offer the chooser each set that pays alone, or misses by less than `slack`. Returns how many.

    If `cued`, it is offered each set whose cue the demand meets instead.
    """
    alone, slot, words = index.alone, index.slot, len(needs) // 64 + 1
    for number in range(len(alone)):
        alone[number], slot[number], index.met[number] = -index.burden[number], -1, 0
    for item in needs:
        for line in range(index.starts[item], index.starts[item + 1]):
            state = index.state[line]
            alone[index.owner[line]] += line_saving(costs, state) + line_burden(costs, state)
            index.met[index.owner[line]] += index.in_cue[line]
    count = 0
    for number in range(len(alone)):
        wanted = index.met[number] >= index.at_least[number] if cued else alone[number] + slack > 0
        if wanted and index.span[number, 0] <= interval <= index.span[number, 1]:
            slot[number], index.candidates[count] = count, number
            for word in range(words):
                chooser.masks[count, 0, word] = chooser.masks[count, 1, word] = 0
            count += 1
    for place, item in enumerate(needs):
        for line in range(index.starts[item], index.starts[item + 1]):
            candidate = slot[index.owner[line]]
            if candidate >= 0:
                chooser.masks[candidate, index.state[line] - 1, place >> 6] |= 1 << (place & 63)
    for candidate in range(count):
        offer(chooser, costs, candidate, words, index.burden[index.candidates[candidate]])
    return count
