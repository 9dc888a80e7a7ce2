"""Decisions applied to a stored result, for publishing."""

from collections import Counter
from collections.abc import Sequence

from fhir_orderset.decisions.carried import under_review
from fhir_orderset.decisions.verdicts import commented, on_revision, paired, verdicts
from fhir_orderset.model.rules import LineRules
from fhir_orderset.result import Cohort, Cue, Decisions, Edit, Line, ProposedSet, Result, SetDecision
from fhir_orderset.result.cue_words import CLOSING_QUOTE, sentence


def honoured(result: Result, decisions: Decisions) -> Result:
    """A stored result with decisions applied, for publishing.

    The orders are gone by then, so the cost is the sum of what each decision costs alone, as stored
    with its line. The workloads are left as they were.
    """
    # A set that the run has already left out must not be taken for one that resembles it.
    gone = {(entry.cohort, entry.id) for entry in under_review(result) if entry.verdict == "reject"}
    gone -= {(cohort.name, proposed.id) for cohort in result.cohorts for proposed in cohort.sets}
    live = Decisions(sets=[e for e in decisions.sets if e.revises or (e.cohort, e.id) not in gone])
    cohorts = [_honoured(cohort, live) for cohort in result.cohorts]
    return result.model_copy(update={"cohorts": cohorts, "decisions": decisions})


def _honoured(cohort: Cohort, decisions: Decisions) -> Cohort:
    pairs = paired(
        {s.id: {line.item: line.on for line in s.lines} for s in cohort.sets}, decisions, cohort.name
    )
    cost, sets = 0.0, []
    for proposed in cohort.sets:
        lines, added = _decided_lines(proposed.lines, pairs[proposed.id])
        if pairs[proposed.id].verdict == "reject":
            lines, added = [], proposed.saving
        cost += min(added, proposed.saving)
        if lines:
            sets.append(_with_lines(proposed, lines, pairs[proposed.id]))
    revision = cohort.revision
    if revision:
        on_set = {s.id: on_revision(decisions, cohort.name, s.id, s.predecessor) for s in revision.sets}
        edits = [kept for edit in revision.edits for kept in _decided_edit(edit, on_set[edit.set])]
        revised = [
            s.model_copy(update={"title": on_set[s.id].title or s.title, "comment": on_set[s.id].comment})
            for s in revision.sets
            if any(edit.set == s.id for edit in edits)
        ]
        lost = sum(edit.saving for edit in revision.edits) - sum(edit.saving for edit in edits)
        revision = revision.model_copy(
            update={"edits": edits, "sets": revised, "decisions_cost": round(lost, 4)}
        )
    plan = cohort.plan
    if plan:
        drafted = {one.id for one in sets} | {one.id for one in (revision.sets if revision else [])}
        steps = [
            step
            for step in plan.steps
            if step.id in drafted
            or (
                step.action in ("merge", "retire")
                and on_revision(decisions, cohort.name, step.id, step.set).verdict != "reject"
            )
        ]
        plan = plan.model_copy(update={"steps": steps})
    cued = cohort.cued
    if cued and cohort.opened_by == "cue":
        cued = cued.model_copy(update={"decisions_cost": round(cost, 4)})
    return cohort.model_copy(
        update={
            "sets": sets,
            "revision": revision,
            "decisions_cost": round(cost, 4),
            "cued": cued,
            "plan": plan,
        }
    )


def _decided_lines(lines: Sequence[Line], decision: SetDecision) -> tuple[list[Line], float]:
    rules = LineRules(never_on=frozenset(line.item for line in lines if not line.may_be_on))
    decided = rules.enforced({line.item: line.on for line in lines}, verdicts(decision))
    kept, cost = [], 0.0
    for line in lines:
        on = decided.get(line.item)
        if on is None:
            cost += line.saving
            continue
        if on != line.on:
            cost += line.switch_cost
            saving = round(line.saving - line.switch_cost, 4)
            line = line.model_copy(update={"on": on, "saving": saving, "switch_cost": -line.switch_cost})
        kept.append(commented(line, decision))
    return kept, cost


def _with_lines(proposed: ProposedSet, lines: list[Line], decision: SetDecision) -> ProposedSet:
    ticked = Counter(line.choice for line in lines if line.on)
    lines = [line.model_copy(update={"choice": None}) if ticked[line.choice] > 1 else line for line in lines]
    return proposed.model_copy(
        update={
            "cue": _cue_among(proposed.cue, lines),
            "lines": lines,
            "on": sorted(line.item for line in lines if line.on),
            "off": sorted(line.item for line in lines if not line.on),
            "title": decision.title or proposed.title,
            "comment": decision.comment,
        }
    )


def _cue_among(cue: Cue | None, lines: Sequence[Line]) -> Cue | None:
    """A cue names only lines. Without the orders, one that has lost an item has no evidence left."""
    names = {line.item: line.display for line in lines}
    if cue is None or names.keys() >= set(cue.items):
        return cue
    items = [item for item in cue.items if item in names] or [max(lines, key=lambda line: line.saving).item]
    at_least, hours = (
        min(cue.at_least, len(items)),
        cue.sentence.rpartition(CLOSING_QUOTE)[2].removesuffix("."),
    )
    return Cue(
        items=items, at_least=at_least, sentence=sentence([names[item] for item in items], at_least, hours)
    )


def _decided_edit(edit: Edit, decision: SetDecision) -> list[Edit]:
    """Nothing, if the edit was rejected or its line was put back as it is today."""
    if decision.verdict == "reject":
        return []
    if edit.action == "remove":
        undone = edit.line.item in verdicts(decision)
        return [] if undone else [edit.model_copy(update={"line": commented(edit.line, decision)})]
    lines, cost = _decided_lines([edit.line], decision)
    if not lines or (edit.action == "default" and lines[0].on != edit.line.on):
        return []
    return [edit.model_copy(update={"line": lines[0], "saving": round(edit.saving - cost, 4)})]
