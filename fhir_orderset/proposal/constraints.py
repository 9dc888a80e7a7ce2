"""What the last run and the reviewers ask of the sets: inside the search for `cued`, else afterwards."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.decisions.verdicts import paired, verdicts
from fhir_orderset.model.cover import Cover
from fhir_orderset.model.order_set import Cue, OrderSet
from fhir_orderset.model.slot import Rejected, Slot
from fhir_orderset.model.support import prune
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.result import SetDecision
from fhir_orderset.solvers.problem import Problem

Library = dict[str, OrderSet]
"""Sets by id."""


def last_sets(case: CohortCase) -> Library:
    """The sets of the last run, if that found them in the same way. Items that these orders lack are gone."""
    previous, last, options, numbers = case.previous, case.last, case.options, case.item_numbers
    if options.fresh or not previous or not last or (last.plan and not last.plan.edits_only):
        return {}
    if (previous.method, previous.per_interval, previous.demand) != (
        "cued",
        options.sets_per_interval,
        options.demand,
    ):
        return {}
    if last.coefficients != vars(case.profile[1]):
        return {}
    edges, sets = np.array(case.timeline.edges), {}
    for old in last.sets:
        # The edges may have moved, as with `--intervals auto`, so a set keeps its hours.
        start, end = last.intervals[old.offered_in[0]].start, last.intervals[old.offered_in[-1]].end
        hours = np.flatnonzero((edges[1:] > start) & (edges[:-1] < end)).tolist()
        if len(old.offered_in) == len(last.intervals) and not previous.per_interval:
            hours = list(range(len(edges) - 1))
        if hours and old.cue:
            cue = Cue(
                tuple(sorted(numbers[key] for key in old.cue.items if key in numbers)), old.cue.at_least
            )
            span = () if previous.per_interval or len(hours) == len(edges) - 1 else (hours[0], hours[-1])
            found = OrderSet((), (), hours[0] if previous.per_interval else None, cue, span)
            sets[old.id] = found.with_lines({numbers[x.item]: x.on for x in old.lines if x.item in numbers})
    return sets


def decisions_on(case: CohortCase, sets: Mapping[str, OrderSet]) -> dict[str, SetDecision]:
    return paired({id_: case.by_key(one) for id_, one in sets.items()}, case.decisions, case.name)


def wanted(
    case: CohortCase, problem: Problem, decision: SetDecision, patients: NDArray[np.int64]
) -> dict[int, bool | None]:
    """A decision's verdicts by item. Guard rails and the privacy of rare items outrank them."""
    asked = {case.item_numbers[key]: on for key, on in verdicts(decision).items() if key in case.item_numbers}
    return {
        item: on
        for item, on in asked.items()
        if on is None or (patients[item] >= problem.min_patients and problem.rules.allow(item, on))
    }


def pins(asked: Mapping[int, bool | None]) -> dict[int, frozenset[bool | None]]:
    return {item: frozenset([on]) for item, on in asked.items()}


def in_slots(case: CohortCase, problem: Problem, sets: Library) -> tuple[Problem, list[str]]:
    """The problem that starts from these sets as decided, and the id of the set in each slot.

    A reviewed set with an accepted line gets a slot even if it is not among them. A rejected line is
    barred from its own set, and from every set that does not list it yet.
    """
    own = [entry for entry in case.decisions.sets if entry.cohort == case.name and not entry.revises]
    decisions, patients = decisions_on(case, sets), problem.demands.patients_per_item
    claimed = {decision.id for decision in decisions.values()}
    decisions |= {entry.id: entry for entry in own if entry.id not in claimed}
    kept = [entry for entry in own if not _is_rejected(entry)]
    barred = pins(
        {
            item: on
            for entry in kept
            for item, on in wanted(case, problem, entry, patients).items()
            if on is None
        }
    )
    slots: dict[str, Slot] = {}
    for id_, decision in decisions.items():
        asked = wanted(case, problem, decision, patients)
        if _is_rejected(decision) or (
            id_ not in sets and (problem.per_interval or set(asked.values()) <= {None})
        ):
            continue
        start = sets.get(id_, OrderSet(()))
        start = start.with_lines(problem.rules.enforced(start.lines, asked))
        defaults = {item: none for item, none in barred.items() if item not in start.lines}
        slots[id_] = Slot(
            start, defaults | pins({i: on for i, on in asked.items() if on == start.lines.get(i)})
        )
    ids = sorted(
        _that_fit(problem, slots), key=lambda id_: (slots[id_].start.interval or 0, slots[id_].start)
    )
    rejected = [_items(case, [*entry.on, *entry.off]) for entry in own if _is_rejected(entry)]
    return replace(
        problem,
        slots=tuple(slots[id_] for id_ in ids),
        barred=barred,
        rejected=tuple(map(Rejected, rejected)),
        steady=True,
        hints=(),
    ), ids


def is_pinned(slot: Slot) -> bool:
    return any(None not in allowed for allowed in slot.defaults.values())


def _is_rejected(decision: SetDecision) -> bool:
    gone = {key for key, on in verdicts(decision).items() if on is None}
    return decision.verdict == "reject" or (
        bool(decision.on or decision.off) and gone >= {*decision.on, *decision.off}
    )


def _items(case: CohortCase, keys: Iterable[str]) -> frozenset[int]:
    return frozenset(case.item_numbers[key] for key in keys if key in case.item_numbers)


def _that_fit(problem: Problem, slots: Mapping[str, Slot]) -> list[str]:
    """Where there are too many, those with an accepted line stay, and then those that save most."""
    ids = [id_ for id_, slot in slots.items() if slot.start.lines]
    if len(ids) > problem.max_sets:
        cover = Cover(problem.demands, problem.costs, (slots[id_].start for id_ in ids))
        saving = {id_: cover.beside(slots[id_].start, instead_of=slots[id_].start).saving for id_ in ids}
        ids.sort(key=lambda id_: (not is_pinned(slots[id_]), -saving[id_]))
    fitting: list[str] = []
    for id_ in ids:
        if (
            sum(slots[other].start.interval == slots[id_].start.interval for other in fitting)
            < problem.max_sets
        ):
            fitting.append(id_)
    return fitting


def honour(case: CohortCase, problem: Problem, sets: Library) -> Library:
    """The sets of a method that knows nothing of decisions, as decided."""
    if not case.decisions.sets:
        return dict(sets)
    patients, honoured, protected = problem.demands.patients_per_item, [], []
    for order_set, decision in zip(sets.values(), decisions_on(case, sets).values(), strict=True):
        asked = wanted(case, problem, decision, patients)
        lines = {} if decision.verdict == "reject" else problem.rules.enforced(order_set.lines, asked)
        honoured.append(order_set.with_lines(lines))
        protected.append(lines.keys() & asked.keys())
    pruned = prune(problem.demands, honoured, problem.costs, problem.min_patients, protected)
    return {id_: order_set for id_, order_set in zip(sets, pruned, strict=True) if order_set.lines}


def overruled(case: CohortCase, sets: Library, decisions: Mapping[str, SetDecision]) -> int:
    """How many verdicts on these sets could not be honoured."""
    return sum(
        case.by_key(order_set).get(key) != on
        for id_, order_set in sets.items()
        for key, on in verdicts(decisions[id_]).items()
    )
