"""The few edits to the current sets that save most at best use, chosen one at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fhir_orderset.demand.current_sets import MatchedSet
from fhir_orderset.model.best_use import NONE, OFF, ON
from fhir_orderset.model.edits import EditSavings, edit_savings
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import score
from fhir_orderset.solvers.problem import Problem

Place = tuple[int, int]
"""A current set and an item."""


@dataclass(frozen=True)
class Move:
    number: int
    item: int
    old: int
    new: int
    saves: tuple[int, ...]
    """By the line's state, after the earlier moves."""


@dataclass(frozen=True)
class Editable:
    """A current set with the limits on editing it, and nothing that names anything."""

    order_set: OrderSet
    required: frozenset[int]
    repeated: frozenset[int]
    """Items on several lines, of which nobody has said which to tick."""
    choices: dict[int, frozenset[str]]
    choices_taken: frozenset[str]
    """One-choice groups whose on line names no item, so that no edit can free them."""
    other_lines: int

    @classmethod
    def of(cls, matched: MatchedSet) -> "Editable":
        listed = matched.lines
        return cls(
            matched.order_set,
            frozenset(item for item, lines in listed.items() if any(line.required for line in lines)),
            frozenset(item for item, lines in listed.items() if len(lines) > 1),
            {item: frozenset(g for line in lines for g in line.choices) for item, lines in listed.items()},
            frozenset(group for line in matched.uncoded if line.on for group in line.choices),
            len(matched.source.lines) - len(listed),
        )


def revise(
    problem: Problem, current: Sequence[Editable], count: int, decided: Mapping[Place, int]
) -> tuple[list[Move], list[OrderSet]]:
    """At most `count` moves and the sets after them. A `decided` line gets that state first, and keeps it."""
    sets = [editable.order_set for editable in current]
    nameable = problem.demands.patients_per_item() >= problem.min_patients
    moves: list[Move] = []
    closed: set[Place] = set()
    while len(moves) < count:
        savings = edit_savings(problem.demands, sets, problem.costs)
        for number, item, new in _candidates(savings, decided):
            old, lines = int(savings.states[number, item]), sets[number].lines
            if (number, item) in closed or (old == NONE and not nameable[item]):
                continue
            if not _is_allowed(problem, current[number], lines, item, new):
                continue
            lines[item] = new == ON
            if new == NONE:
                del lines[item]
            edited = [*sets[:number], OrderSet.of(lines), *sets[number + 1 :]]
            if (number, item) in decided or _is_supported(problem, edited, number, item, new > old):
                moves.append(Move(number, item, old, new, tuple(savings.of_line[number, item].tolist())))
                closed.add((number, item))
                sets = edited
                break
        else:
            break
    return moves, sets


def _candidates(savings: EditSavings, decided: Mapping[Place, int]) -> Iterator[tuple[int, int, int]]:
    owed = [(*place, new) for place, new in decided.items() if savings.states[place] != new]
    yield from sorted(owed, key=lambda edit: -savings.of_line[edit])
    paying = np.argwhere(savings.of_line > 0)
    for number, item, new in paying[np.argsort(-savings.of_line[tuple(paying.T)], kind="stable")].tolist():
        if (number, item) not in decided:
            yield number, item, new


def _is_allowed(problem: Problem, limits: Editable, lines: dict[int, bool], item: int, new: int) -> bool:
    if new == NONE:
        return item not in limits.required and len(lines) > 1
    is_full = (
        problem.rules.max_lines is not None and len(lines) + limits.other_lines >= problem.rules.max_lines
    )
    if item not in lines and (is_full or not problem.rules.allow(item, on=False)):
        return False
    if new == OFF:
        return item not in limits.required
    taken = limits.choices_taken.union(*(limits.choices.get(other, ()) for other, on in lines.items() if on))
    barred = not problem.rules.allow(item, on=True) or item in limits.repeated
    return not barred and taken.isdisjoint(limits.choices.get(item, ()))


def _is_supported(problem: Problem, sets: list[OrderSet], number: int, item: int, promotes: bool) -> bool:
    """Enough people open the edited set and, if the edit adds or ticks a line, need that line."""
    if problem.min_patients == 1:
        return True
    openers = problem.demands.take(score(problem.demands, sets, problem.costs).openers(number))
    patients = openers.patients_per_item()[item] if promotes else len(np.unique(openers.patient))
    return bool(patients >= problem.min_patients)
