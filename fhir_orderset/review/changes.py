"""What a rerun changed, in words."""

from fhir_orderset.result import Change, Cohort, ProposedSet
from fhir_orderset.review.steps import whole_plan
from fhir_orderset.review.wording import plural

DEFAULTS = {"on": "pre-ticked", "off": "unticked"}


def differing(cohort: Cohort) -> list[ProposedSet]:
    return [one for one in cohort.sets if one.changes != [] or one.cue_changed]


def in_brief(cohort: Cohort) -> str:
    """Only the proposed sets are compared with the last run's, so nothing is claimed of edits."""
    new, differ = sum(one.changes is None for one in cohort.sets), len(differing(cohort))
    among = "the plan's new sets" if whole_plan(cohort) else "the proposed sets"
    if not differ and not cohort.withdrawn:
        return f"nothing has changed in {among}"
    counts = f"{new} new, {differ - new} changed, {len(cohort.sets) - differ} the same"
    withdrawn = f", {len(cohort.withdrawn)} withdrawn" if cohort.withdrawn else ""
    return f"{counts}{withdrawn} among {among}"


def label(proposed: ProposedSet) -> str:
    if proposed.changes is None:
        return "New since the last run"
    count = len(proposed.changes) + proposed.cue_changed
    return f"{plural(count, 'change')} since the last run" if count else "Same as the last run"


def in_full(proposed: ProposedSet) -> str:
    if proposed.changes is None:
        return f"a new set of {plural(len(proposed.lines), 'line')}"
    return "; ".join([*map(of_line, proposed.changes), *["its cue or hours changed"] * proposed.cue_changed])


def of_line(change: Change) -> str:
    if change.after is None:
        return f"{change.display} removed"
    return f"{change.display} {'now' if change.before else 'added,'} {DEFAULTS[change.after]}"
