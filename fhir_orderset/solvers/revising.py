"""The few edits to the current sets that save most at best use, chosen one at a time."""

from collections.abc import Iterator

import numpy as np

from fhir_orderset.model.best_use import NONE, ON
from fhir_orderset.model.edits import EditSavings, edit_savings
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import score
from fhir_orderset.solvers.problem import Problem

LineEdit = tuple[int, int, bool | None]
"""A slot, an item, and its new default or None for unlisted."""


def edited(order_set: OrderSet, item: int, on: bool | None) -> OrderSet:
    others = {other: ticked for other, ticked in order_set.lines.items() if other != item}
    return order_set.with_lines(others if on is None else others | {item: on})


def revise(problem: Problem, count: int) -> list[LineEdit]:
    """At most `count` edits to what the problem's slots start with, the one that saves most first."""
    sets = [slot.start for slot in problem.slots]
    nameable = problem.demands.patients_per_item >= problem.min_patients
    edits: list[LineEdit] = []
    while len(edits) < count:
        savings = edit_savings(problem.demands, sets, problem.costs)
        for number, item, new in _candidates(savings):
            old, on = int(savings.states[number, item]), None if new == NONE else new == ON
            if any(edit[:2] == (number, item) for edit in edits) or (old == NONE and not nameable[item]):
                continue
            after = [*sets[:number], edited(sets[number], item, on), *sets[number + 1 :]]
            allowed = problem.slots[number].admits(after[number].lines, problem.rules)
            if allowed and _is_supported(problem, after, number, item, new > old):
                edits.append((number, item, on))
                sets = after
                break
        else:
            break
    return edits


def _candidates(savings: EditSavings) -> Iterator[list[int]]:
    paying = np.argwhere(savings.of_line > 0)
    yield from paying[np.argsort(-savings.of_line[tuple(paying.T)], kind="stable")].tolist()


def _is_supported(problem: Problem, sets: list[OrderSet], number: int, item: int, promotes: bool) -> bool:
    """Enough people open the edited set and, if the edit adds or ticks a line, need that line."""
    if problem.min_patients == 1:
        return True
    openers = problem.demands.take(score(problem.demands, sets, problem.costs).openers(number))
    patients = openers.patients_per_item[item] if promotes else len(np.unique(openers.patient))
    return bool(patients >= problem.min_patients)
