"""A plan's steps, each with the sets and lines that it is about."""

from collections.abc import Iterator
from dataclasses import dataclass

from fhir_orderset.decisions.carried import revised_sets
from fhir_orderset.records import fold
from fhir_orderset.result import (
    AuditedSet,
    Cohort,
    Cue,
    Edit,
    Plan,
    PlanPoint,
    PlanStep,
    ProposedSet,
    RevisedSet,
)
from fhir_orderset.review.wording import plural

ACTIONS = {"add": "Add a set", "edit": "Edit a set", "merge": "Merge sets", "retire": "Retire a set?"}
RETIRING = (
    "This is only a question, and saves no work. A set that is seldom used may still be vital, as one for a "
    "rare emergency is. Whatever you answer, nothing is changed on any server."
)
MERGING = "No active set is changed or retired on any server: that is left to your builder."


@dataclass(frozen=True)
class Step:
    rank: int
    planned: PlanStep
    so_far: PlanPoint
    """Once it and the steps above it are taken."""
    cue: Cue | None
    added: ProposedSet | None
    revised: RevisedSet | None
    today: AuditedSet | None
    merged: list[AuditedSet]

    @property
    def difference(self) -> str:
        """From today, in a few words."""
        changes = self.planned.changes
        if self.planned.action == "retire":
            return "nobody opens it"
        if self.added:
            return f"{plural(len(self.added.lines), 'line')}, {len(self.added.on)} pre-ticked"
        counts = [
            (sum(not change.before for change in changes), "line", "added"),
            (sum(not change.after for change in changes), "line", "removed"),
            (sum(bool(change.before and change.after) for change in changes), "default", "changed"),
        ]
        said = [f"{plural(count, noun)} {done}" for count, noun, done in counts if count]
        if self.merged:
            said.insert(0, f"takes the place of {'; '.join(one.title for one in self.merged)}")
        return ", ".join(said)


def whole_plan(cohort: Cohort) -> Plan | None:
    """None for a plan of edits only, which stands beside the proposed sets."""
    return cohort.plan if cohort.plan and not cohort.plan.edits_only else None


def of(cohort: Cohort) -> Iterator[Step]:
    if not (plan := cohort.plan):
        return
    added, revised = {one.id: one for one in cohort.sets}, {one.id: one for one in revised_sets(cohort)}
    current, cues = {one.id: one for one in cohort.current.sets}, {one.id: one.cue for one in plan.library}
    for rank, (step, point) in enumerate(zip(plan.steps, plan.curve[1:], strict=True), 1):
        merged = [current[id_] for id_ in step.merged]
        yield Step(
            rank,
            step,
            point,
            cues.get(step.set),
            added.get(step.id),
            revised.get(step.id),
            current.get(step.set),
            merged,
        )


def edit_saving(cohort: Cohort, edit: Edit) -> float:
    """In a plan, the cued workload that leaving out this edit alone would add."""
    if not cohort.plan:
        return edit.saving
    return {"add": edit.line.saving, "remove": -edit.line.saving, "default": edit.line.switch_cost}[
        edit.action
    ]


def lost(step: Step) -> list[str]:
    """The lines that a merge gives up, with those that name no order and so were not compared by item."""
    kept = {fold(line.display) for line in step.today.unmatched} if step.today else set()
    unmatched = (line.display for one in step.merged for line in one.unmatched)
    names = [change.display for change in step.planned.lost]
    return list(dict.fromkeys(names + [name for name in unmatched if fold(name) not in kept]))
