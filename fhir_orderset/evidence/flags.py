"""What a pharmacist would ask of a line, and the section in which it stands."""

from collections.abc import Iterable, Mapping, Set
from typing import get_args

from fhir_orderset.demand.study import Study
from fhir_orderset.result import Flag, Line


def flagged(
    study: Study, item: int, line: Line, beside: Mapping[int, Set[str]], more: Iterable[Flag] = ()
) -> Line:
    """`beside` has the items of the line's set, each with its one-choice groups."""
    facts, groups = study.facts[item], beside.get(item, frozenset())
    high_alert = _is_high_alert(study, item, line)
    others = (other for other in beside if other != item and groups.isdisjoint(beside[other]))
    holds: dict[Flag, bool] = {
        "high_alert": bool(high_alert),
        "duplicate": any(facts.doubles & study.facts[other].doubles for other in others),
        "unknown_drug": line.kind == "medication" and not facts.known,
        "no_name": not facts.named,
    }
    raised = {*line.flags, *more, *dosage_flags(line), *(flag for flag in holds if holds[flag])}
    if facts.known and not facts.ingredients:
        raised.discard("no_dosage")  # A service that its source gave as a medication.
    flags = [flag for flag in get_args(Flag) if flag in raised]
    return line.model_copy(update={"section": facts.section, "high_alert": high_alert, "flags": flags})


def _is_high_alert(study: Study, item: int, line: Line) -> bool | None:
    """A line whose dosages all name a route orders only by those. Any other may order by the item's."""
    steps = [step for dosage in line.offered for step in dosage.instructions]
    drafted = [step.route.label for step in steps if step.route and step.routes]
    is_settled = bool(steps) and len(drafted) == len(steps)
    routes = drafted if is_settled else [*drafted, *(route.label for route in line.routes)]
    by_line = study.formulary.describe(study.items[item], routes).high_alert if routes else None
    return by_line if is_settled or by_line else study.facts[item].high_alert


def dosage_flags(line: Line) -> list[Flag]:
    """None for a line whose dosage was not looked for."""
    holds: dict[Flag, bool] = {
        "as_needed_without_reason": line.as_needed_without_reason,
        "infusion_without_rate": line.infusion_without_rate,
        "no_dosage": line.no_dosage and bool(line.dosage or line.why_no_dosage),
    }
    return [flag for flag in holds if holds[flag]]
