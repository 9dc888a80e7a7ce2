"""Honouring reviewers' decisions: in a run, and on the stored result of an earlier one."""

from collections.abc import Callable, Mapping, Sequence

from fhir_orderset.lineage import successors
from fhir_orderset.result import Cohort, Decisions, Edit, Line, ProposedSet, Result, SetDecision

Lines = dict[str, bool]
"""Each item's default, True for on."""


def verdicts(decision: SetDecision) -> dict[str, bool | None]:
    """The default that each decided line must have, or None where it must be absent."""
    as_reviewed = dict.fromkeys(decision.off, False) | dict.fromkeys(decision.on, True)
    wanted = {"on": True, "off": False, "reject": None}
    return {
        line.item: as_reviewed[line.item] if line.verdict == "accept" else wanted[line.verdict]
        for line in decision.lines
        if line.verdict and (line.verdict != "accept" or line.item in as_reviewed)
    }


def paired(sets: Mapping[str, Lines], decisions: Decisions, cohort: str) -> dict[str, SetDecision]:
    """The decision on each proposed set, found by its id or else by its items.

    A set that follows no reviewed set takes on the rejections of reviewed sets that are gone, so that
    a rejected line does not come back merely because the sets were cut differently.
    """
    own = {entry.id: entry for entry in decisions.sets if entry.cohort == cohort and not entry.revises}
    found = {id_: own.pop(id_) for id_ in sets if id_ in own}
    by_items = successors(
        {id_: {*entry.on, *entry.off} for id_, entry in own.items()},
        {id_: set(lines) for id_, lines in sets.items() if id_ not in found},
    )
    found |= {id_: own.pop(earlier) for id_, earlier in by_items.items()}
    orphans = [line for entry in own.values() for line in entry.lines if line.verdict == "reject"]
    return {id_: found.get(id_) or SetDecision(id=id_, cohort=cohort, lines=orphans) for id_ in sets}


def decided(lines: Lines, decision: SetDecision, may_list: Callable[[str, bool], bool]) -> Lines:
    """The lines as decided. An accepted line stays although the search dropped it, if it may be listed."""
    lines = dict(lines)
    for item, on in verdicts(decision).items():
        if on is None:
            lines.pop(item, None)
        elif may_list(item, on):
            lines[item] = on
    return lines


def on_revision(decisions: Decisions, cohort: str, id_: str, predecessor: str) -> SetDecision:
    """The decision on the edits to one current set."""
    own = (e for e in decisions.sets if e.cohort == cohort and (e.id == id_ or e.revises == predecessor))
    return next(own, SetDecision(id=id_, cohort=cohort))


def commented(line: Line, decision: SetDecision) -> Line:
    comment = next((entry.comment for entry in decision.lines if entry.item == line.item), "")
    return line.model_copy(update={"comment": comment})


def honoured(result: Result, decisions: Decisions) -> Result:
    """A stored result with decisions applied, for publishing.

    The orders are gone by then, so the cost is the sum of what each decision costs alone, as stored
    with its line. The workloads are left as they were.
    """
    cohorts = [_honoured(cohort, decisions) for cohort in result.cohorts]
    return result.model_copy(update={"cohorts": cohorts, "decisions": decisions})


def _honoured(cohort: Cohort, decisions: Decisions) -> Cohort:
    pairs = paired(
        {s.id: {line.item: line.on for line in s.lines} for s in cohort.sets}, decisions, cohort.name
    )
    cost, sets = 0.0, []
    for proposed in cohort.sets:
        lines, added = _decided_lines(proposed.lines, pairs[proposed.id])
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
    return cohort.model_copy(update={"sets": sets, "revision": revision, "decisions_cost": round(cost, 4)})


def _decided_lines(lines: Sequence[Line], decision: SetDecision) -> tuple[list[Line], float]:
    wanted, kept, cost = verdicts(decision), [], 0.0
    for line in lines:
        on = wanted.get(line.item, line.on)
        if on is None:
            cost += line.saving
            continue
        if on != line.on and (not on or line.may_be_on):
            cost += line.switch_cost
            saving = round(line.saving - line.switch_cost, 4)
            line = line.model_copy(update={"on": on, "saving": saving, "switch_cost": -line.switch_cost})
        kept.append(commented(line, decision))
    return kept, cost


def _with_lines(proposed: ProposedSet, lines: list[Line], decision: SetDecision) -> ProposedSet:
    return proposed.model_copy(
        update={
            "lines": lines,
            "on": sorted(line.item for line in lines if line.on),
            "off": sorted(line.item for line in lines if not line.on),
            "title": decision.title or proposed.title,
            "comment": decision.comment,
        }
    )


def _decided_edit(edit: Edit, decision: SetDecision) -> list[Edit]:
    """Nothing, if the edit was rejected or its line was put back as it is today."""
    if edit.action == "remove":
        undone = edit.line.item in verdicts(decision)
        return [] if undone else [edit.model_copy(update={"line": commented(edit.line, decision)})]
    lines, cost = _decided_lines([edit.line], decision)
    if not lines or (edit.action == "default" and lines[0].on != edit.line.on):
        return []
    return [edit.model_copy(update={"line": lines[0], "saving": round(edit.saving - cost, 4)})]
