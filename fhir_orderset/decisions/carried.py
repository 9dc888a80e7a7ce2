"""The sets that are put to reviewers, each with the decisions that it starts from."""

from collections.abc import Iterator

from fhir_orderset.decisions.verdicts import on_revision, paired
from fhir_orderset.result import (
    AuditedSet,
    Cohort,
    Decisions,
    Edit,
    Line,
    LineDecision,
    Result,
    RevisedSet,
    SetDecision,
)


def under_review(result: Result) -> list[SetDecision]:
    """One entry for each proposed set and each current one that would change, then those that are gone."""
    entries = []
    unclaimed = {(old.cohort, old.id): old for old in result.decisions.sets}
    for cohort in result.cohorts:
        present = list(_present(cohort))
        pairs = _pairs(result.decisions, cohort.name, [new for new, _ in present])
        for new, names in present:
            old = unclaimed.pop((cohort.name, pairs[new.id].id), None)
            entries.append(_carried(old, new, names) if old else new)
    taken = {entry.id for entry in entries}
    for old in filter(is_decided, unclaimed.values()):
        # Both forms of the file tell sets apart by id. A later run knows this one by its items.
        free = next(
            id_ for count in range(len(taken) + 1) if (id_ := old.id + "-earlier" * count) not in taken
        )
        taken.add(free)
        entries.append(old.model_copy(update={"id": free}))
    return entries


def is_decided(entry: SetDecision) -> bool:
    return bool(entry.title or entry.comment or entry.lines or entry.verdict)


def revised_sets(cohort: Cohort) -> list[RevisedSet]:
    """Also those that take the place of their near-copies with no edit of their own."""
    found = {revised.id: revised for revised in cohort.revision.sets} if cohort.revision else {}
    for step in cohort.plan.steps if cohort.plan else []:
        if step.action == "merge":
            found.setdefault(step.id, RevisedSet(id=step.id, title=step.title, predecessor=step.set))
    return list(found.values())


def edits_of(cohort: Cohort, revised: RevisedSet) -> list[Edit]:
    edits = cohort.revision.edits if cohort.revision else []
    return sorted((edit for edit in edits if edit.set == revised.id), key=lambda edit: edit.rank)


def unedited_lines(cohort: Cohort, revised: RevisedSet) -> list[Line]:
    edited = {edit.line.item for edit in edits_of(cohort, revised)}
    return [line for line in predecessor(cohort, revised).lines if line.item not in edited]


def predecessor(cohort: Cohort, revised: RevisedSet) -> AuditedSet:
    return next(old for old in cohort.current.sets if old.id == revised.predecessor)


_Present = tuple[SetDecision, dict[str, str]]
"""A set with no decisions yet, and the names of the items on which one can be taken."""


def _present(cohort: Cohort) -> Iterator[_Present]:
    for new in cohort.sets:
        entry = SetDecision(id=new.id, cohort=cohort.name, on=new.on, off=new.off, display=new.title)
        yield entry, {line.item: line.display for line in new.lines}
    for revised in revised_sets(cohort):
        edits = edits_of(cohort, revised)
        lines = unedited_lines(cohort, revised) + [edit.line for edit in edits if edit.action != "remove"]
        defaults = {line.item: line.on for line in lines}
        entry = SetDecision(
            id=revised.id,
            cohort=cohort.name,
            on=[item for item, on in defaults.items() if on],
            off=[item for item, on in defaults.items() if not on],
            display=revised.title,
            revises=revised.predecessor,
        )
        yield entry, {edit.line.item: edit.line.display for edit in edits}
    for step in cohort.plan.steps if cohort.plan else []:
        if step.action == "retire":
            yield SetDecision(id=step.id, cohort=cohort.name, display=step.title, revises=step.set), {}


def _pairs(earlier: Decisions, cohort: str, present: list[SetDecision]) -> dict[str, SetDecision]:
    """As the run paired them, except that the rejected lines have left the sets by now."""
    proposed = {new.id: dict.fromkeys(new.on + new.off, True) for new in present if not new.revises}
    # A set that was rejected whole has gone, and must not be taken for one that resembles it.
    left = [old for old in earlier.sets if old.verdict != "reject" or old.id in proposed]
    honoured = Decisions(sets=[_without_rejected(old) for old in left])
    return paired(proposed, honoured, cohort) | {
        new.id: on_revision(earlier, cohort, new.id, new.revises) for new in present if new.revises
    }


def _without_rejected(entry: SetDecision) -> SetDecision:
    rejected = {line.item for line in entry.lines if line.verdict == "reject"}
    on, off = ([item for item in items if item not in rejected] for items in (entry.on, entry.off))
    return entry.model_copy(update={"on": on, "off": off})


def _carried(old: SetDecision, new: SetDecision, names: dict[str, str]) -> SetDecision:
    if old.verdict == "accept" and not _covers(old, new, names):
        old = _line_by_line(old, new, names)
    # A later search finds the lines that have left again, so they stay part of what it must recognise.
    gone = {line.item for line in old.lines if line.verdict} - {*new.on, *new.off}
    lines = [line.model_copy(update={"display": names.get(line.item, line.display)}) for line in old.lines]
    return new.model_copy(
        update={
            "on": new.on + [item for item in old.on if item in gone],
            "off": new.off + [item for item in old.off if item in gone],
            "title": old.title,
            "comment": old.comment,
            "verdict": old.verdict,
            "lines": lines,
        }
    )


def _default(entry: SetDecision, item: str) -> bool | None:
    return True if item in entry.on else False if item in entry.off else None


def _covers(old: SetDecision, new: SetDecision, names: dict[str, str]) -> bool:
    """Whether all that is proposed now was there to be seen. A set that is to be retired has no lines."""
    decided = {line.item for line in old.lines if line.verdict}
    return bool(old.on or old.off) == bool(new.on or new.off) and all(
        _default(old, item) == _default(new, item) for item in names.keys() - decided
    )


def _line_by_line(old: SetDecision, new: SetDecision, names: dict[str, str]) -> SetDecision:
    """Accepting a set does not accept what a later run adds to it, so only the reviewed lines stay so."""
    lines = {line.item: line for line in old.lines}
    for item in names if old.on or old.off else ():
        line = lines.get(item, LineDecision(item=item))
        if not line.verdict and _default(old, item) == _default(new, item):
            lines[item] = line.model_copy(update={"verdict": "accept"})
    return old.model_copy(update={"verdict": None, "lines": list(lines.values())})
