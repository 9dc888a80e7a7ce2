"""What one set saves beside others, for a clinician who follows the cues."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.best_use import NONE, OFF, ON
from fhir_orderset.model.demands import Demands, by_item
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.profiles import Costs


def line_gains(costs: Costs) -> NDArray[np.int64]:
    """[state, cover]: what a line gains where its item is needed, over the burden that it is elsewhere.

    `cover` is 1 if another opened set has the item off, plus 2 if one has it on. An unlisted item gains
    nothing, so that row holds the burdens instead: of opening a set, of an off line and of an on line.
    """
    by_off, by_on = (max(0, costs.a_la_carte - cost) for cost in (costs.tick, costs.confirm_on))
    saved, is_on = np.array([0, by_off, by_on, max(by_off, by_on)]), np.array([0, 0, 1, 1])
    gains = np.zeros((3, 4), np.int64)
    gains[NONE, :3] = costs.open_set, costs.confirm_off, costs.untick
    gains[OFF] = np.maximum(0, by_off - saved) + costs.confirm_off
    gains[ON] = np.maximum(0, by_on - saved) + costs.untick - is_on * costs.duplicate
    return gains


@dataclass(frozen=True)
class Appraisal:
    """In scaled units, with who opens what held fixed."""

    openers: NDArray[np.int64]
    per_opening: NDArray[np.int64]
    of_line: NDArray[np.int64]
    """[item, state]: what a line saves over leaving the item unlisted."""

    @property
    def saving(self) -> int:
        return int(self.per_opening.sum())


class Cover:
    """How many opened sets list each need. Adding, removing or appraising a set costs only its openers."""

    def __init__(self, demands: Demands, costs: Costs, sets: Iterable[OrderSet] = ()) -> None:
        self._demands, (self._priced, each) = demands, demands.priced(costs)
        self._gains = np.array([line_gains(one) for one in each])
        order = by_item(demands.items)
        self._needing = demands.owners[order]
        self._starts = np.searchsorted(demands.items[order], np.arange(demands.n_items + 1))
        self._copies = np.zeros((3, len(demands.items)), np.int16)
        for order_set in sets:
            self.add(order_set)

    def openers(self, order_set: OrderSet) -> NDArray[np.int64]:
        columns = [self._needing[self._starts[item] : self._starts[item + 1]] for item in order_set.cue.items]
        rows, met = np.unique(np.concatenate([np.zeros(0, np.int64), *columns]), return_counts=True)
        hours, interval = order_set.offered_in(self._demands.n_intervals), self._demands.interval[rows]
        return np.asarray(
            rows[(met >= order_set.cue.at_least) & (interval >= hours[0]) & (interval <= hours[-1])]
        )

    def add(self, order_set: OrderSet, copies: int = 1) -> None:
        entries = self._demands.entries(self.openers(order_set))
        self._copies[self._states(order_set)[self._demands.items[entries]], entries] += copies

    def beside(self, order_set: OrderSet, *, instead_of: OrderSet) -> Appraisal:
        """A set's worth in the place of one that was added, which may be the set itself or an empty one."""
        demands, rows = self._demands, self.openers(order_set)
        entries = demands.entries(rows)
        self.add(instead_of, -1)
        cover = (self._copies[OFF, entries] > 0) + 2 * (self._copies[ON, entries] > 0)
        self.add(instead_of)
        items, states = demands.items[entries], self._states(order_set)
        opening = np.repeat(np.arange(len(rows)), demands.starts[rows + 1] - demands.starts[rows])
        burdens, priced = self._gains[self._priced[rows], NONE], self._priced[rows][opening]
        of_line = np.zeros((demands.n_items, 3), np.int64)
        for state in (OFF, ON):
            of_line[:, state] = (
                np.bincount(items, self._gains[priced, state, cover], demands.n_items)
                - burdens[:, state].sum()
            )
        gained = np.bincount(
            opening, self._gains[priced, states[items], cover] * (states[items] != NONE), len(rows)
        )
        return Appraisal(
            rows, gained.astype(np.int64) - burdens @ [1, len(order_set.off), len(order_set.on), 0], of_line
        )

    def gain(self, old: OrderSet, new: OrderSet) -> int:
        """What replacing a set that was added would save."""
        return self.beside(new, instead_of=old).saving - self.beside(old, instead_of=old).saving

    def replace(self, old: OrderSet, new: OrderSet) -> None:
        self.add(old, -1)
        self.add(new)

    def _states(self, order_set: OrderSet) -> NDArray[np.int8]:
        states = np.zeros(self._demands.n_items, np.int8)
        states[list(order_set.on)], states[list(order_set.off)] = ON, OFF
        return states
