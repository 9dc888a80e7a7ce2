"""Order sets indexed by item, so that a demand meets only the sets that list something it needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.best_use import OFF, ON, Chooser, line_burden, line_saving, offer
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.profiles import Costs
from fhir_orderset.runtime.compiling import inner

EVERY_INTERVAL = -1


class SetIndex(NamedTuple):
    starts: NDArray[np.int64]
    """[item]: where its lines start in `owner` and `state`."""
    owner: NDArray[np.int64]
    state: NDArray[np.int64]
    burden: NDArray[np.int64]
    """[set]: what opening it costs where none of it is needed."""
    interval: NDArray[np.int64]
    alone: NDArray[np.int64]
    """[set]: what it saves the demand in hand if it is the only set opened."""
    slot: NDArray[np.int64]
    """[set]: its candidate number for the demand in hand, or -1."""
    candidates: NDArray[np.int64]
    """[candidate]: its set."""


def new_set_index(sets: Sequence[OrderSet], costs: Costs, n_items: int) -> SetIndex:
    listed = [
        (item, number, ON if on else OFF)
        for number, order_set in enumerate(sets)
        for item, on in order_set.lines.items()
        if item < n_items
    ]
    lines = np.array(listed, np.int64).reshape(-1, 3)
    item, owner, state = np.ascontiguousarray(lines[np.argsort(lines[:, 0], kind="stable")].T)
    burdens = [costs.open_set + costs.untick * len(s.on) + costs.confirm_off * len(s.off) for s in sets]
    return SetIndex(
        starts=np.searchsorted(item, np.arange(n_items + 1)),
        owner=owner,
        state=state,
        burden=np.array(burdens, np.int64),
        interval=np.array([EVERY_INTERVAL if s.interval is None else s.interval for s in sets], np.int64),
        alone=np.zeros(len(sets), np.int64),
        slot=np.zeros(len(sets), np.int64),
        candidates=np.zeros(len(sets), np.int64),
    )


@inner
def shortlist(
    index: SetIndex, chooser: Chooser, costs: Costs, needs: NDArray[np.int32], interval: int, slack: int
) -> int:
    """Offer the chooser each set that pays alone, or misses by less than `slack`. Returns how many."""
    alone, slot, words = index.alone, index.slot, len(needs) // 64 + 1
    for number in range(len(alone)):
        alone[number], slot[number] = -index.burden[number], -1
    for item in needs:
        for line in range(index.starts[item], index.starts[item + 1]):
            state = index.state[line]
            alone[index.owner[line]] += line_saving(costs, state) + line_burden(costs, state)
    count = 0
    for number in range(len(alone)):
        offered_in = index.interval[number]
        if alone[number] + slack > 0 and (offered_in == EVERY_INTERVAL or offered_in == interval):  # noqa: SIM109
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
