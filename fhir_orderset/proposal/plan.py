"""A plan as the result gives it: its steps, its library, and its saving on new patients."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.evidence.audit import Audit
from fhir_orderset.model.cover import Appraisal, Cover
from fhir_orderset.model.order_set import EMPTY, OrderSet
from fhir_orderset.model.scoring import score
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.proposal.cues import cue_of
from fhir_orderset.proposal.library import decision_on, revised_id
from fhir_orderset.proposal.planning import Planned, Plans
from fhir_orderset.proposal.validation import saving, unseen
from fhir_orderset.result import Change, LibrarySet, Plan, PlanPoint, PlanStep, ProposedSet
from fhir_orderset.solvers.planning import Move
from fhir_orderset.solvers.planning.moves import changed_items

LINES_FOR_A_QUESTION = 20
"""A plan asks about retiring one set for every so many of its lines, if it has lines to spare."""


def plan_of(
    case: CohortCase, plans: Plans, cover: Cover, audited: Audit, added: Mapping[int, ProposedSet]
) -> Plan:
    """`cover` is that of the planned library, and `added` has its new sets by slot."""
    problem, planned, scale = case.problem, plans.chosen, case.problem.costs.scale
    most = case.options.plan or case.options.revise
    steps = [_step(case, planned, move, added.get(move.slot)) for move in planned.moves]
    spare = min(most - sum(step.lines_to_review for step in steps), -(-most // LINES_FOR_A_QUESTION))
    retired = list(_unused(case, planned, cover, audited))[: max(spare, 0)] if case.options.plan else []
    steps += [_question(case, number) for number in retired]

    before = score(problem.demands, planned.today, problem.costs, cued=True).workload
    saved, lines = (
        sum(move.saving for move in planned.moves),
        [0, *accumulate(s.lines_to_review for s in steps)],
    )
    held_out, by_lines = None, [None] * len(lines)
    if plans.tried:
        today = unseen(case, case.current[1:], cued=True)
        held_out = saving(
            case, today, unseen(case, [list(one.library.values()) for one in plans.tried], cued=True)
        )
        # The last point is the whole of each plan, which may have a few lines more than this one.
        by_lines = (
            (_unseen_by_lines(case, plans.tried, [*lines[:-1], most if steps else 0]) / max(today.sum(), 1))
            .round(6)
            .tolist()
        )
    shares = accumulate((step.saving * scale / max(before, 1) for step in steps), initial=0.0)
    as_today = Cover(problem.demands, problem.costs, planned.today)
    return Plan(
        max_lines=most,
        edits_only=not case.options.plan,
        before=before / scale,
        workload=(before - saved) / scale,
        saving=saved / scale,
        held_out_saving=held_out.saving if held_out else None,
        held_out=held_out,
        steps=steps,
        curve=[
            PlanPoint(lines_to_review=count, saving=round(share, 6), held_out_saving=unseen_share)
            for count, share, unseen_share in zip(lines, shares, by_lines, strict=True)
        ],
        library=[
            _listed(case, one, cover.beside(one, instead_of=one), slot, added.get(slot))
            for slot, one in planned.library.items()
            if slot not in retired and not any(slot in move.merged for move in planned.moves)
        ],
        replaced=[
            _listed(case, one, as_today.beside(one, instead_of=one), slot)
            for slot, one in enumerate(planned.today)
            if slot in retired or any(slot in (move.slot, *move.merged) for move in planned.moves)
        ],
    )


def _listed(
    case: CohortCase, one: OrderSet, worth: Appraisal, slot: int, added: ProposedSet | None = None
) -> LibrarySet:
    return LibrarySet(
        id=added.id if added else case.study.current[slot].source.id,
        title=added.title if added else _title(case, slot),
        offered_in=list(one.offered_in(case.problem.demands.n_intervals)),
        on=sorted(key for key, on in case.by_key(one).items() if on),
        off=sorted(key for key, on in case.by_key(one).items() if not on),
        cue=cue_of(case, one, worth),
    )


def _title(case: CohortCase, number: int) -> str:
    return decision_on(case, number).title or case.study.current[number].source.title


def _step(case: CohortCase, planned: Planned, move: Move, added: ProposedSet | None) -> PlanStep:
    current, new = case.study.current, move.new.lines
    gone = OrderSet.of(
        {i: on for slot in move.merged for i, on in planned.today[slot].lines.items() if i not in new}
    )
    return PlanStep(
        action="add" if added else "merge" if move.merged else "edit",
        set=added.id if added else current[move.slot].source.id,
        id=added.id if added else revised_id(case, move.slot),
        title=added.title if added else _title(case, move.slot),
        saving=move.saving / case.problem.costs.scale,
        lines_to_review=move.lines,
        changes=_changes(case, move.old, move.new),
        merged=[current[slot].source.id for slot in move.merged],
        lost=_changes(case, gone, EMPTY),
    )


def _changes(case: CohortCase, old: OrderSet, new: OrderSet) -> list[Change]:
    def default(order_set: OrderSet, item: int) -> Literal["on", "off"] | None:
        return "on" if item in order_set.on else "off" if item in order_set.off else None

    items = case.study.items
    return [
        Change(
            item=items[item].key,
            display=items[item].name,
            before=default(old, item),
            after=default(new, item),
        )
        for item in changed_items(old, new)
    ]


def _unused(case: CohortCase, planned: Planned, cover: Cover, audited: Audit) -> Iterator[int]:
    """The sets that nobody opens or would open, those that reviewers have agreed to retire first.

    Where the cohort is only a part of the hospital, a set may well serve another part.
    """
    if case.cohort.selection.named:
        return
    opened = {
        *audited.best_use.openings[:, 1].tolist(),
        *(audited.as_used or audited.best_use).openings[:, 1].tolist(),
    }
    touched = {slot for move in planned.moves for slot in (move.slot, *move.merged)} | case.study.untouched
    verdicts = {number: decision_on(case, number).verdict for number in range(len(planned.today))}
    for number in sorted(
        verdicts.keys() - opened - touched, key=lambda number: (not verdicts[number], number)
    ):
        if (
            verdicts[number] != "reject"
            and planned.today[number].lines
            and not len(cover.openers(planned.today[number]))
        ):
            yield number


def _question(case: CohortCase, number: int) -> PlanStep:
    source = case.study.current[number].source
    return PlanStep(
        action="retire",
        set=source.id,
        id=revised_id(case, number),
        title=source.title,
        saving=0.0,
        lines_to_review=1,
    )


def _unseen_by_lines(case: CohortCase, tried: Sequence[Planned], lines: Sequence[int]) -> NDArray[np.float64]:
    """What so many lines of each trial's plan save its held-out demands. A step counts line by line."""
    saved = np.zeros(len(lines))
    for split, planned in zip(case.splits, tried, strict=True):
        cover = Cover(case.problem.demands.take(split.test), case.problem.costs, planned.today)
        gains = [0, *(move.take(planned.today, cover) for move in planned.moves)]
        saved += np.interp(lines, np.cumsum([0, *(move.lines for move in planned.moves)]), np.cumsum(gains))
    return saved
