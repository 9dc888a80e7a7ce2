"""`--revise`: edits to the current sets, with their evidence and their saving on new patients."""

import numpy as np

from fhir_orderset.decisions.verdicts import commented, on_revision, verdicts
from fhir_orderset.evidence.held_out import estimate, unseen_workload
from fhir_orderset.evidence.openers import Openers
from fhir_orderset.model.best_use import NONE, OFF, ON
from fhir_orderset.model.scoring import Score, score
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.proposal.identity import new_id
from fhir_orderset.result import Edit, RevisedSet, Revision, SetDecision
from fhir_orderset.runtime.tasks import run_tasks
from fhir_orderset.solvers.revising import Editable, Move, Place, revise


def revision(case: CohortCase, before: Score) -> Revision:
    """`before` is the best use of the current sets, so both sides of every saving assume best use."""
    problem, current, count = case.problem, case.study.current, case.options.revise
    editable = [Editable.of(matched) for matched in current]
    ids = [new_id(case, "revision of", matched.source.id) for matched in current]
    decisions = [
        on_revision(case.decisions, case.name, id_, matched.source.id)
        for id_, matched in zip(ids, current, strict=True)
    ]
    decided = _decided(case, editable, decisions)
    tasks = [(one, editable, count, decided) for one in (problem, *case.trials)]
    (moves, sets), *tried = run_tasks(revise, tasks)
    after, scale = score(problem.demands, sets, problem.costs), problem.costs.scale

    held_out = cost = None
    if tried:
        tests = [split.test for split in case.splits]
        tested = np.any(tests, axis=0)
        unseen = unseen_workload(problem.demands, tests, [fitted for _, fitted in tried], problem.costs)
        patient = problem.demands.patient
        held_out = estimate(patient[tested], before.per_demand[tested], unseen[tested], case.options.seed)
    if decided:
        free = revise(problem, editable, count, {})[1]
        cost = (after.workload - score(problem.demands, free, problem.costs).workload) / scale
    return Revision(
        workload=after.workload / scale,
        saving=(before.workload - after.workload) / scale,
        held_out=held_out,
        decisions_cost=cost,
        edits=[
            _edit(case, rank, move, ids[move.number], after, decisions[move.number])
            for rank, move in enumerate(moves, 1)
        ],
        sets=[
            RevisedSet(
                id=ids[number],
                title=decisions[number].title or current[number].source.title,
                predecessor=current[number].source.id,
                document=current[number].source.document,
                comment=decisions[number].comment,
            )
            for number in dict.fromkeys(move.number for move in moves)
        ],
    )


def _decided(case: CohortCase, editable: list[Editable], decisions: list[SetDecision]) -> dict[Place, int]:
    """The state that each decided line must have. A rejected edit leaves its line as it is today."""
    states = {True: ON, False: OFF, None: NONE}
    found = {}
    for number, decision in enumerate(decisions):
        wanted, today = verdicts(decision), editable[number].order_set.lines
        for line in decision.lines:
            item = case.item_numbers.get(line.item)
            if item is not None and line.verdict:
                on = today.get(item) if line.verdict == "reject" else wanted.get(line.item)
                found[number, item] = states[on]
    return found


def _edit(case: CohortCase, rank: int, move: Move, id_: str, after: Score, decision: SetDecision) -> Edit:
    openers = Openers(case.study, case.timeline, after.openers(move.number), case.options.min_patients)
    saves = np.array(move.saves) / after.costs.scale
    line = openers.line(move.item, (move.new or move.old) == ON, saves, dosed=move.old == NONE)
    return Edit(
        rank=rank,
        set=id_,
        action="add" if move.old == NONE else "remove" if move.new == NONE else "default",
        line=commented(line, decision),
        places=[listed.place for listed in case.study.current[move.number].lines.get(move.item, [])],
        saving=saves[move.new],
    )
