"""The one exact scorer. Every method's sets, and the hospital's own, are scored here."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.best_use import Chooser, choose, new_chooser
from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.set_index import SetIndex, new_set_index, shortlist
from fhir_orderset.profiles import TERMS, Costs
from fhir_orderset.runtime.compiling import as_int, kernel, popcount

A_LA_CARTE, OPEN_SET, UNTICK, DUPLICATE, CONFIRM_ON, CONFIRM_OFF, TICK = range(len(TERMS))


@dataclass(frozen=True)
class Score:
    """What the clinician does for each demand. Workloads are in the scaled units of `costs`."""

    demands: Demands
    costs: Costs
    actions: NDArray[np.int64]
    """[demand, term]: how often each action of `TERMS` is taken."""
    openings: NDArray[np.int64]
    """Rows of a demand and a set that is opened for it, by rising demand."""

    @property
    def by_term(self) -> NDArray[np.int64]:
        """[demand, term]: what those actions cost."""
        index, each = self.demands.priced(self.costs)
        return np.asarray(self.actions * np.array(each)[index, : len(TERMS)], np.int64)

    @cached_property
    def per_demand(self) -> NDArray[np.int64]:
        return np.asarray(self.by_term.sum(axis=1))

    @property
    def workload(self) -> int:
        return int(self.per_demand.sum())

    def openers(self, number: int) -> NDArray[np.int64]:
        """The demands for which a set is opened."""
        return np.asarray(self.openings[self.openings[:, 1] == number, 0])


def score(demands: Demands, sets: Sequence[OrderSet], costs: Costs, *, cued: bool = False) -> Score:
    """The best use of the sets for every demand. Not even a tie depends on the order of the sets.

    If `cued`, a demand opens exactly the sets whose cue it meets, whether or not they pay.
    """
    actions = np.zeros((len(demands), len(TERMS)), np.int64)
    if demands.group_costs:
        parts = []
        for rows, some, own in demands.by_costs():
            use = score(some, sets, own, cued=cued)
            actions[rows] = use.actions
            parts.append(np.column_stack((rows[use.openings[:, 0]], use.openings[:, 1])))
        openings = np.concatenate(parts)
        return Score(demands, costs, actions, openings[np.argsort(openings[:, 0], kind="stable")])
    order = sorted(range(len(sets)), key=lambda number: (sets[number].on, sets[number].off))
    ordered = [sets[number] for number in order]
    sizes = np.array([(len(s.off), len(s.on)) for s in ordered], np.int64).reshape(-1, 2)
    # At best use each opened set is the cheapest source of some need, and by cue it has a need in its cue.
    most = len(demands.items)
    if cued:
        needing = np.bincount(demands.items, minlength=demands.n_items)
        most = sum(int(needing[list(s.cue.items)].sum()) for s in sets)
    opened = np.empty(most, np.int32)
    _use_sets(
        demands.starts,
        demands.items,
        demands.interval,
        new_set_index(ordered, costs, demands),
        new_chooser(len(sets), int(demands.sizes.max(initial=0))),
        costs,
        cued,
        sizes,
        actions,
        opened,
    )
    openers = np.repeat(np.arange(len(demands)), actions[:, OPEN_SET])
    numbers = np.array(order, np.int64)[opened[: len(openers)]]
    return Score(demands, costs, actions, np.column_stack((openers, numbers)))


def no_sets(demands: Demands, costs: Costs) -> int:
    """The workload of ordering everything à la carte."""
    return int(demands.a_la_carte(costs).sum())


@kernel
def _use_sets(
    starts: NDArray[np.int64],
    items: NDArray[np.int32],
    intervals: NDArray[np.int32],
    index: SetIndex,
    chooser: Chooser,
    costs: Costs,
    cued: bool,
    sizes: NDArray[np.int64],
    actions: NDArray[np.int64],
    opened: NDArray[np.int32],
) -> None:
    openings = 0
    for demand in range(len(intervals)):
        needs, taken = items[starts[demand] : starts[demand + 1]], actions[demand]
        words = len(needs) // 64 + 1
        count = shortlist(index, chooser, costs, needs, intervals[demand], as_int(0), cued)
        if cued:
            chooser.chosen[0] = count
            for candidate in range(count):
                chooser.chosen[candidate + 1] = candidate
        else:
            choose(chooser, costs, count, words)
        taken[OPEN_SET] = chooser.chosen[0]
        for rank in range(1, chooser.chosen[0] + 1):
            number = index.candidates[chooser.chosen[rank]]
            opened[openings] = number
            openings += 1
            taken[CONFIRM_OFF] += sizes[number, 0]
            taken[UNTICK] += sizes[number, 1]
        for word in range(words):
            off = on = on_copies = 0
            for rank in range(1, chooser.chosen[0] + 1):
                masks = chooser.masks[chooser.chosen[rank]]
                off, on = off | masks[0, word], on | masks[1, word]
                on_copies += popcount(masks[1, word])
                taken[CONFIRM_OFF] -= popcount(masks[0, word])
            taken[UNTICK] -= on_copies
            taken[DUPLICATE] += on_copies - popcount(on)
            # At equal cost an on line is taken before an off line, and either before a search.
            ticked = off if costs.tick <= costs.a_la_carte else 0
            confirmed = on if costs.confirm_on <= costs.a_la_carte else 0
            if costs.tick < costs.confirm_on:
                confirmed &= ~ticked
            taken[CONFIRM_ON] += popcount(confirmed)
            taken[TICK] += popcount(ticked & ~confirmed)
        taken[A_LA_CARTE] = len(needs) - taken[CONFIRM_ON] - taken[TICK]
