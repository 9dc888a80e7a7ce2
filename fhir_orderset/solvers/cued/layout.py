"""A problem laid out for the kernels: its demands, what each slot may hold, and the tolls."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.best_use import NONE, OFF, ON
from fhir_orderset.model.cover import line_gains
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import score
from fhir_orderset.model.slot import Slot
from fhir_orderset.solvers.chains.instance import Instance, groups_of, new_instance, one_use
from fhir_orderset.solvers.chains.lines import SPARED
from fhir_orderset.solvers.cued.rows import LINES, to_rows
from fhir_orderset.solvers.problem import Problem

OPENING, OFF_BURDEN, ON_BURDEN = range(3)
"""The first columns of `Layout.rates`, `line_gains` laid flat."""

VOUCHED = 16
"""In an item's permits: up to the state that it starts with, the line needs no support."""

LINE_CHANGE, DEFAULT_CHANGE, CUE_CHANGE, MOST_CHANGE = range(4)
"""The first columns of `Layout.terms`: tolls on leaving the set that a slot starts with."""
BEYOND_CUE, MOST_LINES, REQUIRED, KIND, FIXED_HOURS, SHUNS = range(4, 10)
"""The others. With the first, a set whose cue is loose must save more than the items that meet it do by
themselves: any two or three common items meet by chance, and would make a set that tells nobody anything."""

FREE, CURRENT, FROZEN = range(3)
"""The kinds of slot."""

NO_LIMIT = 1 << 50


class Tolls(NamedTuple):
    """What a choice must save before it is believed, in uses of a line."""

    line: float
    """For an item to be listed."""
    on: float
    off: float
    """What each line takes from its set's worth. Chance flatters a set that was picked from many."""
    cue_item: float
    hours: float
    """For each end of the stay at which the set is not offered."""


SHRINKAGE = Tolls(line=1.25, on=1.5, off=3.0, cue_item=1.0, hours=3.0)
NO_TOLLS = Tolls(0.0, 0.0, 0.0, 0.0, 0.0)
FEW_SETS = 10
"""With room for more, the tolls on a set's lines and cue fall in proportion."""

NOISE_OF_A_LINE, NOISE_OF_A_CUE, NOISE_OF_A_SET = 0.4, 0.6, 2.0
"""What a change must gain in a steady run, in uses of a line times the root of the set's openings."""
NOISE_OF_AN_EDIT, NOISE_OF_A_DEFAULT = 0.9, 0.5
"""The same for a plan's added or removed line, and for its changed default, which moves less.

Under `seconds` each is two standard errors.
"""


class Layout(NamedTuple):
    """The demands and their columns are as in `Instance`."""

    starts: NDArray[np.int64]
    items: NDArray[np.int32]
    patient: NDArray[np.int32]
    interval: NDArray[np.int32]
    rate: NDArray[np.int32]
    """[demand]: its row of `rates`."""
    rates: NDArray[np.int64]
    """Costs and gains, times the weight of the demands that have the row."""
    column_starts: NDArray[np.int64]
    column_demand: NDArray[np.int32]
    column_entry: NDArray[np.int32]
    anchors: NDArray[np.int64]
    """[slot]: the row that it starts with."""
    anchor_state: NDArray[np.int8]
    """[slot, item]"""
    permits: NDArray[np.int8]
    """[slot, item]: a bit for each state that the line may have, with `SPARED` and `VOUCHED`."""
    terms: NDArray[np.int64]
    first_group: NDArray[np.int64]
    """[slot]: where its one-choice groups start. The doubles come before those of the first slot."""
    group_starts: NDArray[np.int64]
    groups: NDArray[np.int64]
    rejected: NDArray[np.int64]
    """[rejected set, item]: 1 for its lines. The last column has their number."""
    tolls: Tolls
    """In weighted, scaled units."""
    min_patients: int
    n_intervals: int


class Task(NamedTuple):
    layout: Layout
    original: NDArray[np.int64]
    one_use: float


def slots_of(problem: Problem) -> list[Slot]:
    """With sets for each interval, a slot belongs to the interval of the set that it starts with."""
    slots = list(problem.slots)
    intervals: list[int | None] = [None]
    if problem.per_interval:
        intervals = np.unique(problem.demands.interval).tolist()
    for interval in intervals:
        taken = sum(slot.start.interval == interval or interval is None for slot in problem.slots)
        slots += [Slot(OrderSet((), (), interval), problem.barred)] * (problem.max_sets - taken)
    return slots


def lay_out(problem: Problem) -> Task | None:
    instance, slots, costs = new_instance(problem, cued=True), slots_of(problem), problem.costs
    original, use = instance.original, one_use(instance)
    if not len(original) or not slots:
        return None
    prices = np.array([line_gains(one).ravel() for one in problem.demands.priced(costs)[1]])
    kinds, rate = np.unique(instance.weight * len(prices) + instance.priced, return_inverse=True)
    anchor_state, permits = _permits(problem, instance, slots)
    choices = [problem.rules.doubles, *(slot.choices for slot in slots)]
    group_starts, groups = groups_of((group for some in choices for group in some), original)
    rejected = np.zeros((len(problem.rejected), len(original) + 1), np.int64)
    for row, one in zip(rejected, problem.rejected, strict=True):
        row[:-1], row[-1] = np.isin(original, list(one.items)), len(one.items)
    starts, n_intervals = [slot.start for slot in slots], problem.demands.n_intervals
    layout = Layout(
        starts=instance.starts,
        items=instance.items,
        patient=instance.patient,
        interval=instance.interval,
        rate=rate.astype(np.int32),
        rates=(kinds // len(prices))[:, None] * prices[kinds % len(prices)],
        column_starts=instance.column_starts,
        column_demand=instance.column_demand,
        column_entry=instance.column_entry,
        anchors=to_rows(starts, original, n_intervals, LINES + max(len(s.lines) for s in starts)),
        anchor_state=anchor_state,
        permits=permits,
        terms=_terms(problem, slots, permits, use),
        first_group=np.cumsum([len(some) for some in choices]),
        group_starts=group_starts,
        groups=groups,
        rejected=rejected,
        tolls=_tolls(problem, use),
        min_patients=problem.min_patients,
        n_intervals=n_intervals,
    )
    return Task(layout, original, use)


def _tolls(problem: Problem, use: float) -> Tolls:
    """The more sets are kept, the less chance flatters each. A plan keeps few, whatever its room."""
    line, on, off, cue_item, hours = (toll * use for toll in (SHRINKAGE if problem.shrink else NO_TOLLS))
    picked = 1.0 if problem.price else FEW_SETS / max(problem.max_sets, FEW_SETS)
    # The least toll breaks ties towards the plainer cue and the wider hours.
    return Tolls(line, on * picked, off * picked, max(cue_item * picked, 1.0), max(hours, 1.0))


def _permits(
    problem: Problem, instance: Instance, slots: list[Slot]
) -> tuple[NDArray[np.int8], NDArray[np.int8]]:
    column = {item: number for number, item in enumerate(instance.original.tolist())}
    listable = ~np.isin(instance.original, list(problem.rules.excluded))
    usual = (1 << NONE) | (listable << OFF) | ((listable & instance.may_be_on) << ON)
    states = np.zeros((len(slots), len(column)), np.int8)
    permits = np.tile(usual.astype(np.int8), (len(slots), 1))
    bits = {None: 1 << NONE, False: 1 << OFF, True: 1 << ON}
    for slot, state, permit in zip(slots, states, permits, strict=True):
        if slot.frozen:
            permit[:] = bits[None]
        for item, on in slot.start.lines.items():
            state[column[item]] = ON if on else OFF
            if slot.frozen:
                permit[column[item]] = 0
            if slot.current or item in slot.defaults:
                permit[column[item]] |= VOUCHED | SPARED * on | bits[on] | bits[False] * (not slot.frozen)
        for item, defaults in slot.defaults.items():
            if item in column:
                permit[column[item]] &= VOUCHED | SPARED | sum(bits[default] for default in defaults)
    return states, permits


def _terms(problem: Problem, slots: list[Slot], permits: NDArray[np.int8], use: float) -> NDArray[np.int64]:
    terms = np.zeros((len(slots), SHUNS + 1), np.int64)
    openings = np.zeros(len(slots))
    if problem.steady or problem.price:
        opened = score(problem.demands, [slot.start for slot in slots], problem.costs, cued=True).openings
        openings += np.bincount(opened[:, 1], minlength=len(slots))
    for row, slot, permit, count in zip(terms, slots, permits, openings, strict=True):
        noise, required = use * math.sqrt(count), int((permit & (1 << NONE) == 0).sum())
        room = (problem.rules.max_lines or len(permit) + slot.other_lines) - slot.other_lines
        if problem.price:
            tolls = np.array([NOISE_OF_AN_EDIT, NOISE_OF_A_DEFAULT, NOISE_OF_AN_EDIT]) * noise
            row[BEYOND_CUE] = problem.shrink and not slot.start.lines
            row[:BEYOND_CUE] = *np.maximum(tolls * problem.shrink, problem.price * use), NO_LIMIT
            row[CUE_CHANGE] = NO_LIMIT if slot.frozen else row[CUE_CHANGE]
        else:
            row[:BEYOND_CUE] = (
                np.array([NOISE_OF_A_LINE, NOISE_OF_A_LINE, NOISE_OF_A_CUE, NOISE_OF_A_SET]) * noise
            )
        row[MOST_LINES] = max(room, len(slot.start.lines) if slot.current else required)
        row[REQUIRED] = required
        row[KIND] = FROZEN if slot.frozen else CURRENT if slot.current else FREE
        row[FIXED_HOURS] = slot.current or slot.start.interval is not None
        row[SHUNS] = not (
            slot.current or required or any(one.resembles(slot.start) for one in problem.rejected)
        )
    return terms
