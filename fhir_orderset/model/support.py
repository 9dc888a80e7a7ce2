"""The support rule: a set needs `min_patients` people who open it, and a line as many who need it."""

from collections.abc import Collection, Sequence

import numpy as np

from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import score
from fhir_orderset.profiles import Costs


def supported(
    demands: Demands, sets: Sequence[OrderSet], costs: Costs, min_patients: int, *, cued: bool = False
) -> list[OrderSet]:
    """Prune and rescore until the rule holds. Sets that are left with no line are dropped."""
    pruned = prune(demands, sets, costs, min_patients, [()] * len(sets), cued=cued)
    return [order_set for order_set in pruned if order_set.lines]


def prune(
    demands: Demands,
    sets: Sequence[OrderSet],
    costs: Costs,
    min_patients: int,
    protected: Sequence[Collection[int]],
    *,
    cued: bool = False,
) -> list[OrderSet]:
    """Like `supported`, but each set keeps its place and its `protected` items."""
    sets = list(sets)
    while True:
        use = score(demands, sets, costs, cued=cued)
        pruned, thin = [], {}
        for number, order_set in enumerate(sets):
            openers = demands.take(use.openers(number))
            needed = set(np.flatnonzero(openers.patients_per_item >= min_patients).tolist())
            kept = {i: on for i, on in order_set.lines.items() if i in needed or i in protected[number]}
            pruned.append(order_set.with_lines(kept))
            if not kept and order_set.lines:
                thin[number] = len(openers)
        if pruned == sets:
            return sets
        if thin:
            # One at a time, since the patients of a dropped set may be what another one lacks.
            weakest = min(thin, key=thin.__getitem__)
            sets[weakest] = pruned[weakest]
        else:
            sets = pruned
