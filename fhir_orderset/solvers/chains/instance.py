"""One part of a problem, cut down and laid out for the search's kernels."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.demands import Demands, by_item
from fhir_orderset.profiles import Costs
from fhir_orderset.solvers.problem import Problem

FULL_WEIGHT = 16

TOLL_IN_USES = 1.5
"""Under shrinkage a line must save this many times what one use of it does. From 1 to 2 do equally well."""


class Instance(NamedTuple):
    """The demands that could open a set, by patient, over the items that could be lines."""

    starts: NDArray[np.int64]
    items: NDArray[np.int32]
    patient: NDArray[np.int32]
    interval: NDArray[np.int32]
    priced: NDArray[np.int32]
    """[demand]: as `Demands.priced` gives it. Only `cued` minds it."""
    weight: NDArray[np.int64]
    first_word: NDArray[np.int64]
    """[demand]: where its words start among the masks."""
    column_starts: NDArray[np.int64]
    column_demand: NDArray[np.int32]
    """The demands that need each item."""
    column_entry: NDArray[np.int32]
    """For each of those, its place in `items`."""
    column_bit: NDArray[np.int64]
    """For `search`, also its bit among all masks: 64 times its word, plus its place in the word."""
    may_be_on: NDArray[np.bool_]
    double_starts: NDArray[np.int64]
    doubles: NDArray[np.int64]
    """The items of each group in `LineRules.doubles`."""
    original: NDArray[np.int64]
    """[item]: its number in the problem."""
    costs: Costs
    max_sets: int
    max_lines: int
    min_patients: int
    line_toll: int
    """What a line must save before it is worth listing."""


def new_instance(problem: Problem, *, cued: bool = False) -> Instance:
    """At best use a demand counts only if some set could pay for it, and by cue if it needs any line."""
    demands, costs = problem.demands, problem.costs
    listable = demands.patients_per_item >= problem.min_patients
    listable[list(problem.rules.excluded)] = False
    slotted = sorted({item for slot in problem.slots for item in slot.start.lines})
    listable[slotted] = True
    most_per_line = max(0, costs.a_la_carte - min(costs.confirm_on, costs.tick))
    sizes = np.bincount(demands.owners[listable[demands.items]], minlength=len(demands))
    rows = np.flatnonzero(sizes > 0 if cued else sizes * most_per_line > costs.open_set)
    rows = rows[np.argsort(demands.patient[rows], kind="stable")]
    kept, sizes = demands.take(rows), sizes[rows]
    needed = kept.items[listable[kept.items]]
    is_item = np.bincount(needed, minlength=demands.n_items) > 0
    is_item[slotted] = True
    original, items = np.flatnonzero(is_item), (np.cumsum(is_item, dtype=np.int32) - 1)[needed]
    double_starts, doubles = groups_of(problem.rules.doubles, original)

    starts = np.concatenate(([0], np.cumsum(sizes)))
    first_word = np.concatenate(([0], np.cumsum(sizes // 64 + 1)))
    owner = np.repeat(np.arange(len(rows), dtype=np.int32), sizes)
    order = by_item(items).astype(np.int32)
    column_demand = owner[order]
    weight = _weights(demands)[rows] if problem.shrink else np.full(len(rows), FULL_WEIGHT, np.int64)
    return Instance(
        starts=starts,
        items=items,
        patient=kept.patient,
        interval=kept.interval,
        priced=kept.priced(costs)[0],
        weight=weight,
        first_word=first_word,
        column_starts=np.append(0, np.cumsum(np.bincount(items, minlength=len(original)))),
        column_demand=column_demand,
        column_entry=order,
        column_bit=np.zeros(0, np.int64) if cued else (64 * first_word - starts)[column_demand] + order,
        may_be_on=~np.isin(original, list(problem.rules.kept_off)),
        double_starts=double_starts,
        doubles=doubles,
        original=original.astype(np.int64),
        costs=costs,
        max_sets=problem.max_sets,
        max_lines=problem.rules.max_lines or len(original),
        min_patients=problem.min_patients,
        line_toll=int(TOLL_IN_USES * most_per_line * weight.sum() / max(len(rows), 1)) * problem.shrink,
    )


def one_use(instance: Instance) -> float:
    """The weighted saving of one use of a line."""
    costs = instance.costs
    weight = float(instance.weight.mean()) if len(instance.weight) else FULL_WEIGHT
    return max(0, costs.a_la_carte - min(costs.confirm_on, costs.tick)) * weight


def groups_of(
    groups: Iterable[Collection[int]], original: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Groups of a problem's items as starts and members, in the numbering of an instance."""
    members = [np.flatnonzero(np.isin(original, list(group))) for group in groups]
    return np.cumsum([0, *map(len, members)]), np.concatenate([np.zeros(0, np.int64), *members])


def _weights(demands: Demands) -> NDArray[np.int64]:
    """A patient with n stays counts as the root of n patients, since their stays resemble each other."""
    stays = demands.stays
    if stays is None:
        cells = demands.patient.astype(np.int64) * demands.n_intervals + demands.interval
        patients = int(demands.patient.max(initial=0)) + 1
        stays = np.bincount(cells, minlength=patients * demands.n_intervals).reshape(patients, -1).max(axis=1)
    return np.asarray(np.ceil(FULL_WEIGHT / np.sqrt(stays[demands.patient])), np.int64)
