"""The workload of the current sets as clinicians used them, where orders name their set."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.timeline import Timeline
from fhir_orderset.model import scoring
from fhir_orderset.model.demands import Demands, distinct
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import Score
from fhir_orderset.profiles import TERMS, Costs
from fhir_orderset.records import ABSENT


def score_as_used(
    timeline: Timeline, sets: Sequence[OrderSet], costs: Costs
) -> tuple[Score, NDArray[np.bool_]]:
    """The score, and for each need whether it was ordered à la carte. `orders.order_set` indexes `sets`.

    A set is opened in a demand if one of the demand's orders names it. An item came from the sets if one
    of its orders names a set that lists it, and then costs what the model says. Any other item is à la
    carte, and each of its on copies had to be unticked.
    """
    demands, orders, width = timeline.demands, timeline.orders, timeline.n_items
    named = orders.order_set != ABSENT
    demand, number = timeline.demand[named].astype(np.int64), orders.order_set[named].astype(np.int64)
    openings = np.column_stack(np.divmod(distinct(demand * len(sets) + number), len(sets)))

    needs = demands.owners.astype(np.int64) * width + demands.items
    lines = [at * width + item for at, order_set in enumerate(sets) for item in order_set.lines]
    listed = np.isin(number * width + orders.item[named], lines)
    searched = np.ones(len(needs), np.bool_)
    searched[np.searchsorted(needs, (demand * width + orders.item[named])[listed])] = False

    on, all_on = copies(demands, openings, [order_set.on for order_set in sets])
    off, all_off = copies(demands, openings, [order_set.off for order_set in sets])
    index, each = demands.priced(costs)
    on_is_cheaper = np.array([one.confirm_on <= one.tick for one in each])
    confirmed = ~searched & (on > 0) & ((off == 0) | on_is_cheaper[index[demands.owners]])

    def per_demand(per_need: NDArray[np.int64] | NDArray[np.bool_]) -> NDArray[np.int64]:
        return np.add.reduceat(per_need.astype(np.int64), demands.starts[:-1])

    actions = np.zeros((len(demands), len(TERMS)), np.int64)
    actions[:, scoring.A_LA_CARTE] = per_demand(searched)
    actions[:, scoring.OPEN_SET] = np.bincount(openings[:, 0], minlength=len(demands))
    actions[:, scoring.UNTICK] = all_on - per_demand(on * ~searched)
    actions[:, scoring.DUPLICATE] = per_demand(np.maximum(on - 1, 0) * ~searched)
    actions[:, scoring.CONFIRM_ON] = per_demand(confirmed)
    actions[:, scoring.CONFIRM_OFF] = all_off - per_demand(off)
    actions[:, scoring.TICK] = per_demand(~searched & ~confirmed)
    return Score(demands, costs, actions, openings), searched


def copies(
    demands: Demands, openings: NDArray[np.int64], lines: Sequence[Sequence[int]]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each need, the opened sets whose `lines` hold it; for each demand, all such lines opened."""
    listed = np.zeros((len(lines), demands.n_items), np.bool_)
    for row, items in zip(listed, lines, strict=True):
        row[list(items)] = True
    demand, number = openings.T
    entries = demands.entries(demand)
    held = listed[np.repeat(number, demands.sizes[demand]), demands.items[entries]]
    opened = np.bincount(demand, listed.sum(axis=1)[number], len(demands)).astype(np.int64)
    return np.bincount(entries[held], minlength=len(demands.items)), opened
