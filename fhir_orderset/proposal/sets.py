"""A method's sets as they are proposed: titled, with their cues and each line's evidence."""

from collections.abc import Mapping, Sequence

from fhir_orderset.decisions.verdicts import commented
from fhir_orderset.evidence.flags import flagged
from fhir_orderset.evidence.markers import Markers
from fhir_orderset.evidence.openers import Openers
from fhir_orderset.formulary import in_section_order
from fhir_orderset.model.best_use import OFF, ON
from fhir_orderset.model.cover import Cover
from fhir_orderset.model.edits import edit_savings
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import Score
from fhir_orderset.proposal.choices import one_choice_groups
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.proposal.cues import cue_of
from fhir_orderset.proposal.identity import changes
from fhir_orderset.proposal.titles import titled
from fhir_orderset.result import HeldBack, ProposedSet, SetDecision


def proposed_sets(
    case: CohortCase,
    sets: Mapping[str, OrderSet],
    best_use: Score,
    cover: Cover,
    decisions: Mapping[str, SetDecision],
) -> list[ProposedSet]:
    """By interval, and then the sets that save most first. `cover` has them, and any beside them."""
    timeline, scale = case.timeline, best_use.costs.scale
    by_cue = [cover.beside(order_set, instead_of=order_set) for order_set in sets.values()]
    if case.by_cue:
        rows, of_line = [worth.openers for worth in by_cue], [worth.of_line for worth in by_cue]
        saving = [worth.saving for worth in by_cue]
    else:
        savings = edit_savings(timeline.demands, list(sets.values()), best_use.costs)
        rows, of_line = [best_use.openers(number) for number in range(len(sets))], list(savings.of_line)
        saving = (-savings.of_dropping).tolist()
    before = {old.id: old for old in case.last.sets} if case.last else {}
    entries = sorted(enumerate(sets.items()), key=lambda e: (e[1][1].interval or 0, -saving[e[0]], e[1][1]))
    markers = Markers(case.study, timeline, case.options.min_patients)
    found: list[ProposedSet] = []
    for number, (id_, order_set) in entries:
        openers = Openers(case.study, timeline, rows[number], case.options.min_patients)
        choices = one_choice_groups(order_set, openers) if case.is_safe else {}
        held = _held_back(case, order_set)
        lines = [
            commented(openers.line(item, on, of_line[number][item] / scale), decisions[id_]).model_copy(
                update={
                    "choice": choices.get(item),
                    "held_back": held.get(item)
                    if of_line[number][item, ON] > of_line[number][item, OFF]
                    else None,
                }
            )
            for item, on in order_set.lines.items()
        ]
        beside = {item: {choices[item]} if item in choices else set() for item in order_set.lines}
        lines = [flagged(case.study, item, line, beside) for item, line in zip(beside, lines, strict=True)]
        lines.sort(key=lambda line: (not line.on, -line.saving, line.item))
        offered_in = list(order_set.offered_in(len(timeline.edges) - 1))
        used_in = openers.used_in() or offered_in
        proposed = ProposedSet(
            id=id_,
            title=decisions[id_].title or "",
            retitled=bool(decisions[id_].title),
            offered_in=offered_in,
            on=sorted(line.item for line in lines if line.on),
            off=sorted(line.item for line in lines if not line.on),
            used_in=used_in,
            by_interval=openers.by_interval(),
            patients=openers.patients,
            openings=openers.openings,
            habit=openers.habit(order_set.lines),
            saving=saving[number] / scale if openers.patients else 0.0,
            lines=in_section_order(lines, lambda line: line.section),
            comment=decisions[id_].comment,
            cue=cue_of(case, order_set, by_cue[number]),
            markers=markers.of(rows[number], before[id_].markers if id_ in before else ()),
        )
        if old := before.get(id_):
            proposed.changes, proposed.cue_changed = (
                changes(case, proposed, old),
                _rule(old) != _rule(proposed),
            )
        found.append(proposed)
    return titled(case, found)


def safety_cost(case: CohortCase, sets: Sequence[OrderSet], cover: Cover) -> float:
    """What pre-ticking would save on the off lines that a safe default holds back, and no guard rail does."""
    total = 0
    for order_set in sets:
        of_line = cover.beside(order_set, instead_of=order_set).of_line[list(_held_back(case, order_set))]
        total += int((of_line[:, ON] - of_line[:, OFF]).clip(0).sum())
    return total / case.problem.costs.scale


def _held_back(case: CohortCase, order_set: OrderSet) -> dict[int, HeldBack]:
    rules = case.problem.rules
    doubled = set[int]().union(*(group for group in rules.doubles if not group.isdisjoint(order_set.on)))
    return {
        item: case.study.cautions.get(item, "duplicate")
        for item in order_set.off
        if (item in rules.cautioned or item in doubled) and item not in rules.never_on
    }


def _rule(proposed: ProposedSet) -> object:
    return proposed.cue and (set(proposed.cue.items), proposed.cue.at_least, proposed.offered_in)
