"""The current sets as slots: what a plan may do to each, and what reviewers have decided on it."""

from collections.abc import Sequence
from dataclasses import replace

from fhir_orderset.decisions.verdicts import on_revision, verdicts
from fhir_orderset.demand.current_sets import MatchedSet
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.rules import LineRules
from fhir_orderset.model.slot import Slot
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.proposal.identity import new_id
from fhir_orderset.result import SetDecision
from fhir_orderset.solvers.planning.merging import are_near_copies
from fhir_orderset.solvers.problem import Problem
from fhir_orderset.solvers.revising import edited

ANY = frozenset([None, False, True])


def revised_id(case: CohortCase, number: int) -> str:
    return new_id(case, "revision of", case.study.current[number].source.id)


def decision_on(case: CohortCase, number: int) -> SetDecision:
    return on_revision(
        case.decisions, case.name, revised_id(case, number), case.study.current[number].source.id
    )


def current_slots(case: CohortCase, problem: Problem, today: Sequence[OrderSet]) -> tuple[Slot, ...]:
    """Each starts with the edits that reviewers have accepted, as far as its own limits allow them."""
    nameable, slots = problem.demands.patients_per_item >= problem.min_patients, []
    overruled = replace(problem.rules, cautioned=frozenset(), doubles=())
    refused = [one for number, one in enumerate(today) if decision_on(case, number).verdict == "reject"]
    for number, (matched, order_set) in enumerate(zip(case.study.current, today, strict=True)):
        slot, decision = (
            _as_built(matched, order_set, number in case.study.untouched),
            decision_on(case, number),
        )
        # What was refused for one set must not come back as a change to its copy.
        if decision.verdict == "reject" or (
            not (decision.verdict or decision.lines) and any(are_near_copies(order_set, s) for s in refused)
        ):
            slots.append(replace(slot, frozen=True))
            continue
        asked = {
            item: on
            for item, on in _asked(case, decision, order_set).items()
            if item in order_set.lines or nameable[item]
        }
        slots.append(_decided(slot, asked, overruled))
    return tuple(slots)


def _as_built(matched: MatchedSet, order_set: OrderSet, untouched: bool) -> Slot:
    listed, taken = matched.lines, {group for line in matched.uncoded if line.on for group in line.choices}
    defaults, groups = {}, dict[str, set[int]]()
    for item, lines in listed.items():
        on, allowed, choices = (
            order_set.lines[item],
            set(ANY),
            {group for line in lines for group in line.choices},
        )
        if any(line.required for line in lines):
            allowed &= {on, True}
        # Nobody has said which of an item's several lines to tick, and a line of text may hold a choice.
        if len(lines) > 1 or choices & taken:
            allowed &= {None, False, on}
        if allowed != ANY:
            defaults[item] = frozenset(allowed)
        for group in choices:
            groups.setdefault(group, set()).add(item)
    choices_ = tuple(frozenset(groups[name]) for name in sorted(groups))
    return Slot(order_set, defaults, True, untouched, choices_, len(matched.source.lines) - len(listed))


def _asked(case: CohortCase, decision: SetDecision, today: OrderSet) -> dict[int, bool | None]:
    """What each decided line must be. A rejected edit leaves its line as it is today."""
    numbers, now = case.item_numbers, case.by_key(today)
    reviewed = dict.fromkeys(decision.off, False) | dict.fromkeys(decision.on, True)
    asked: dict[str, bool | None] = {}
    if decision.verdict == "accept" and reviewed:
        asked = {key: reviewed.get(key) for key in now | reviewed if now.get(key) != reviewed.get(key)}
    for line in decision.lines:
        if line.verdict:
            asked[line.item] = (
                now.get(line.item) if line.verdict == "reject" else verdicts(decision).get(line.item)
            )
    return {numbers[key]: on for key, on in asked.items() if key in numbers}


def _decided(slot: Slot, asked: dict[int, bool | None], rules: LineRules[int]) -> Slot:
    start, defaults = slot.start, dict(slot.defaults)
    # Lines go and are unticked first, which makes room for the others.
    for item, on in sorted(asked.items(), key=lambda edit: (edit[1] is not None, edit[1] or False, edit[0])):
        if slot.admits(edited(start, item, on).lines, rules):
            start = edited(start, item, on)
        defaults[item] = frozenset([start.lines.get(item)])
    return replace(slot, start=start, defaults=defaults)
