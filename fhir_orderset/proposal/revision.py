"""Edits to the current sets as the result gives them, with their evidence and their saving at best use."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.decisions.verdicts import commented
from fhir_orderset.evidence.flags import flagged
from fhir_orderset.evidence.openers import Openers
from fhir_orderset.model.cover import Cover
from fhir_orderset.model.edits import edit_savings
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import Score, score
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.proposal.library import current_slots, decision_on, revised_id
from fhir_orderset.proposal.validation import saving, unseen
from fhir_orderset.result import Edit, RevisedSet, Revision
from fhir_orderset.runtime.tasks import run_tasks
from fhir_orderset.solvers.planning.moves import changed_items
from fhir_orderset.solvers.problem import Problem
from fhir_orderset.solvers.revising import LineEdit, edited, revise


def edits_at_best_use(case: CohortCase) -> list[list[LineEdit]]:
    """`--revise` under a method that minimises best use: for the problem, and then for each trial."""
    today, count = [matched.order_set for matched in case.study.current], case.options.revise
    problems = [replace(one, slots=current_slots(case, one, today)) for one in (case.problem, *case.trials)]
    owed = [
        [
            (n, item, slot.start.lines.get(item))
            for n, slot in enumerate(one.slots)
            for item in changed_items(today[n], slot.start)
        ]
        for one in problems
    ]
    tasks = [(one, count - len(accepted)) for one, accepted in zip(problems, owed, strict=True)]
    return [accepted + edits for accepted, edits in zip(owed, run_tasks(revise, tasks), strict=True)]


def revision(
    case: CohortCase,
    edits: Sequence[Sequence[LineEdit]],
    before: Score,
    undecided: Sequence[LineEdit] | None,
    planned: tuple[Mapping[int, OrderSet], Cover] | None,
) -> Revision:
    """`edits` are the problem's and then each trial's, and `before` is the best use of the current sets.

    Under `cued`, each line's evidence is from the `planned` library.
    """
    problem, current, scale = case.problem, case.study.current, case.problem.costs.scale
    today = [matched.order_set for matched in current]
    sets, *fitted = (_after(today, some) for some in edits)
    after = score(problem.demands, sets, problem.costs)
    free = None if undecided is None else score(problem.demands, _after(today, undecided), problem.costs)
    listed, so_far, workloads = [], list(today), before.per_demand.copy()
    for rank, (number, item, on) in enumerate(edits[0], 1):
        was = today[number].lines.get(item)
        if planned:
            worth = planned[1].beside(planned[0][number], instead_of=planned[0][number])
            rows, saves = worth.openers, worth.of_line[item]
        else:
            rows, saves = (
                after.openers(number),
                edit_savings(problem.demands, so_far, problem.costs).of_line[number, item],
            )
        openers = Openers(case.study, case.timeline, rows, case.options.min_patients)
        line = openers.line(item, bool(was if on is None else on), saves / scale, dosed=was is None)
        choices = current[number].choices
        line = flagged(
            case.study, item, line, {other: choices.get(other, set()) for other in sets[number].lines}
        )
        listed.append(
            Edit(
                rank=rank,
                set=revised_id(case, number),
                action="add" if was is None else "remove" if on is None else "default",
                line=commented(line, decision_on(case, number)),
                places=[each.place for each in current[number].lines.get(item, [])],
                saving=_replace(problem, so_far, workloads, number, edited(so_far[number], item, on)) / scale,
            )
        )
    return Revision(
        workload=after.workload / scale,
        saving=(before.workload - after.workload) / scale,
        held_out=saving(case, before.per_demand, unseen(case, fitted, cued=False)) if fitted else None,
        decisions_cost=(after.workload - free.workload) / scale if free else None,
        edits=listed,
        sets=[
            RevisedSet(
                id=revised_id(case, number),
                title=decision_on(case, number).title or current[number].source.title,
                predecessor=current[number].source.id,
                document=current[number].source.document,
                comment=decision_on(case, number).comment,
            )
            for number in dict.fromkeys(number for number, _, _ in edits[0])
        ],
    )


def _after(today: Sequence[OrderSet], edits: Sequence[LineEdit]) -> list[OrderSet]:
    sets = list(today)
    for number, item, on in edits:
        sets[number] = edited(sets[number], item, on)
    return sets


def _replace(
    problem: Problem, sets: list[OrderSet], workloads: NDArray[np.int64], number: int, new: OrderSet
) -> int:
    """Replace one set, and renew each demand's workload at best use. Returns what that saves.

    Only demands for which either version pays alone can be affected.
    """
    rows = np.unique(score(problem.demands, [sets[number], new], problem.costs).openings[:, 0])
    sets[number], before = new, int(workloads[rows].sum())
    workloads[rows] = score(problem.demands.take(rows), sets, problem.costs).per_demand
    return before - int(workloads[rows].sum())
