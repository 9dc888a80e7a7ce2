"""Which decision belongs to which set, and what it asks of each line."""

from collections.abc import Mapping

from fhir_orderset.model.lineage import successors
from fhir_orderset.result import Decisions, Line, SetDecision

Lines = dict[str, bool]
"""Each item's default, True for on."""


def verdicts(decision: SetDecision) -> dict[str, bool | None]:
    """The default that each decided line must have, or None where it must be absent."""
    as_reviewed = dict.fromkeys(decision.off, False) | dict.fromkeys(decision.on, True)
    wanted = {"on": True, "off": False, "reject": None}
    if decision.verdict == "reject":
        return dict.fromkeys(as_reviewed)
    return (as_reviewed if decision.verdict == "accept" else {}) | {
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


def on_revision(decisions: Decisions, cohort: str, id_: str, predecessor: str) -> SetDecision:
    """The decision on the edits to one current set."""
    own = (e for e in decisions.sets if e.cohort == cohort and (e.id == id_ or e.revises == predecessor))
    return next(own, SetDecision(id=id_, cohort=cohort))


def commented(line: Line, decision: SetDecision) -> Line:
    comment = next((entry.comment for entry in decision.lines if entry.item == line.item), "")
    return line.model_copy(update={"comment": comment})
