"""`--plan`, and `--revise` under `cued`: the steps for a cohort, and for each of its trials."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fhir_orderset.model.cover import Cover
from fhir_orderset.model.order_set import EMPTY, OrderSet
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.proposal.constraints import Library, in_slots
from fhir_orderset.proposal.identity import identify
from fhir_orderset.proposal.library import current_slots
from fhir_orderset.result import Decisions
from fhir_orderset.runtime.progress import Step
from fhir_orderset.solvers.planning import Move, PlanProblem, plan_all
from fhir_orderset.solvers.planning.knapsack import STATES
from fhir_orderset.solvers.planning.moves import changed_items
from fhir_orderset.solvers.problem import Limits, Problem
from fhir_orderset.solvers.revising import LineEdit

LINES_FOR_A_NEW_SET = 3
"""A plan gets an empty slot for every so many of its lines."""
MOST_NEW_SETS = 200


@dataclass(frozen=True)
class Planned:
    today: list[OrderSet]
    moves: list[Move]
    ids: dict[int, str]
    """Of the new sets that reviewers have accepted, by slot."""

    @property
    def library(self) -> dict[int, OrderSet]:
        """By slot, once every step is taken. A set that was merged away is empty."""
        sets = dict(enumerate(self.today)) | {move.slot: move.new for move in self.moves}
        return sets | {slot: EMPTY for move in self.moves for slot in move.merged}

    @property
    def added(self) -> list[Move]:
        return [move for move in self.moves if move.slot >= len(self.today)]

    def named(self, case: CohortCase) -> Library:
        """The new sets, in the order of `added`."""
        named = identify(case, [move.new for move in self.added], case.previous)
        kept = {slot: id_ for slot, id_ in self.ids.items() if id_ not in named}
        return {kept.get(move.slot, id_): move.new for move, id_ in zip(self.added, named, strict=True)}

    def edits(self, cover: Cover | None = None) -> list[LineEdit]:
        """Step by step and, given the library's `cover`, the line that saves most first."""
        edits: list[LineEdit] = []
        for move in self.moves:
            if move.slot < len(self.today):
                items, old, new = changed_items(move.old, move.new), move.old.lines, move.new.lines
                if cover:
                    worth = cover.beside(move.new, instead_of=move.new).of_line
                    losses = {i: worth[i, STATES[old.get(i)]] - worth[i, STATES[new.get(i)]] for i in items}
                    items.sort(key=losses.__getitem__)
                edits += [(move.slot, item, new.get(item)) for item in items]
        return edits


@dataclass(frozen=True)
class Plans:
    chosen: Planned
    tried: list[Planned]
    undecided: Planned | None
    """The plan as it would be with no decisions, where there are some."""


def make_plans(case: CohortCase, limits: Limits) -> Plans:
    todays = case.current
    posed = [
        _posed(case, one, today) for one, today in zip([case.problem, *case.trials], todays, strict=True)
    ]
    if case.decisions.sets:
        posed.append(_posed(replace(case, decisions=Decisions()), case.problem, todays[0]))
    with Step("Planning the changes") as step:
        solved = plan_all([one for one, _ in posed], limits, step)
    chosen, *others = (
        Planned(one.today, moves, ids) for (one, ids), moves in zip(posed, solved, strict=True)
    )
    return Plans(chosen, others[: len(case.trials)], others[-1] if case.decisions.sets else None)


def _posed(
    case: CohortCase, problem: Problem, today: Sequence[OrderSet]
) -> tuple[PlanProblem, dict[int, str]]:
    options, slots = case.options, current_slots(case, problem, today)
    if not options.plan:
        problem = replace(problem, slots=slots, max_sets=len(slots), per_interval=False)
        return PlanProblem(problem, list(today), options.revise, edits_only=True), {}
    room = min(-(-options.plan // LINES_FOR_A_NEW_SET), MOST_NEW_SETS)
    room = options.sets if isinstance(options.sets, int) else room
    accepted, ids = in_slots(case, replace(problem, max_sets=room), {})
    problem = replace(accepted, slots=slots + accepted.slots, max_sets=len(slots) + room, steady=False)
    return PlanProblem(problem, list(today), options.plan), dict(enumerate(ids, len(slots)))
