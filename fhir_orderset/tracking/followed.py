"""What a result proposed, in the one form in which plain sets and a plan's steps are followed."""

from dataclasses import dataclass, field

from fhir_orderset.result import Cohort, LibrarySet, Line
from fhir_orderset.result.follow_up import Action


@dataclass(frozen=True)
class Followed:
    id: str
    title: str
    action: Action
    new: LibrarySet | None
    """None for a set to retire."""
    old: LibrarySet | None = None
    merged: list[LibrarySet] = field(default_factory=list)


def followed(cohort: Cohort) -> list[Followed]:
    """The proposed sets unless a plan adds them, and then the plan's steps in their order."""
    plan, found = cohort.plan, []
    if not plan or plan.edits_only:
        for one in cohort.sets:
            new = LibrarySet.model_validate(one, from_attributes=True)
            found.append(Followed(one.id, one.title, "propose", new))
    if plan:
        after, today = ({one.id: one for one in sets} for sets in (plan.library, plan.replaced))
        found += [
            Followed(
                s.id, s.title, s.action, after.get(s.set), today.get(s.set), [today[m] for m in s.merged]
            )
            for s in plan.steps
        ]
    return found


def library_today(cohort: Cohort) -> list[LibrarySet]:
    """The current sets that a plan started from, with their cues."""
    if not (plan := cohort.plan):
        return []
    changed = {step.set for step in plan.steps}
    return [*(one for one in plan.library if one.id not in changed), *plan.replaced]


def lines_by_item(cohort: Cohort) -> dict[str, Line]:
    listed: list[Line] = [line for audited in cohort.current.sets for line in audited.lines]
    listed += [line for proposed in cohort.sets for line in proposed.lines]
    listed += [edit.line for edit in (cohort.revision.edits if cohort.revision else ())]
    return {line.item: line for line in listed}


def defaults(one: LibrarySet | None) -> dict[str, bool]:
    return dict.fromkeys(one.on, True) | dict.fromkeys(one.off, False) if one else {}
