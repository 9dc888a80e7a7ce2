"""The sets that are put to reviewers, each with the decisions that it starts from."""

from collections.abc import Iterator

from fhir_orderset.lineage import successors
from fhir_orderset.result import Cohort, Edit, Line, Result, RevisedSet, SetDecision


def agenda(result: Result) -> list[SetDecision]:
    """One entry for each proposed or revised set, then the earlier decisions on sets that are gone."""
    entries = []
    unclaimed = dict(enumerate(result.decisions.sets))
    for cohort in result.cohorts:
        present = list(_present(cohort))
        pairs = _pairs({at: old for at, old in unclaimed.items() if old.cohort == cohort.name}, present)
        for new, names in present:
            entries.append(_carried(unclaimed.pop(pairs[new.id]), new, names) if new.id in pairs else new)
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
    return bool(entry.title or entry.comment or entry.lines)


def edits_of(cohort: Cohort, revised: RevisedSet) -> list[Edit]:
    edits = cohort.revision.edits if cohort.revision else []
    return sorted((edit for edit in edits if edit.set == revised.id), key=lambda edit: edit.rank)


def unedited_lines(cohort: Cohort, revised: RevisedSet) -> list[Line]:
    edited = {edit.line.item for edit in edits_of(cohort, revised)}
    before = (line for old in cohort.current.sets if old.id == revised.predecessor for line in old.lines)
    return [line for line in before if line.item not in edited]


_Present = tuple[SetDecision, dict[str, str]]
"""A set with no decisions yet, and the names of the items on which one can be taken."""


def _present(cohort: Cohort) -> Iterator[_Present]:
    for new in cohort.sets:
        entry = SetDecision(id=new.id, cohort=cohort.name, on=new.on, off=new.off, display=new.title)
        yield entry, {line.item: line.display for line in new.lines}
    for revised in cohort.revision.sets if cohort.revision else []:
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


def _pairs(earlier: dict[int, SetDecision], present: list[_Present]) -> dict[str, int]:
    """A set is known by its id or the set that it revises, else by its items: ids differ between jobs."""
    known = {name: at for at, old in earlier.items() for name in (old.id, old.revises) if name}
    pairs: dict[str, int] = {}
    for new, _ in present:
        at = known.get(new.id, known.get(new.revises or new.id))
        if at is not None and at not in pairs.values():
            pairs[new.id] = at
    return pairs | successors(
        {
            at: {*old.on, *old.off} - _rejected(old)
            for at, old in earlier.items()
            if not old.revises and at not in pairs.values()
        },
        {new.id: {*new.on, *new.off} for new, _ in present if not new.revises and new.id not in pairs},
    )


def _rejected(entry: SetDecision) -> set[str]:
    return {line.item for line in entry.lines if line.verdict == "reject"}


def _carried(old: SetDecision, new: SetDecision, names: dict[str, str]) -> SetDecision:
    # A later search finds the rejected lines again, so they stay part of what it must recognise.
    gone = _rejected(old) - {*new.on, *new.off}
    lines = [line.model_copy(update={"display": names.get(line.item, line.display)}) for line in old.lines]
    return new.model_copy(
        update={
            "on": new.on + [item for item in old.on if item in gone],
            "off": new.off + [item for item in old.off if item in gone],
            "title": old.title,
            "comment": old.comment,
            "lines": lines,
        }
    )
