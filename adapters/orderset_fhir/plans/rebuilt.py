"""A current set that did not come as FHIR, as a PlanDefinition made from its audit."""

from fhir_orderset.result import AuditedLine, AuditedSet, Line, UnmatchedLine
from orderset_fhir.plans.actions import line_action
from orderset_fhir.plans.elements import Json, plain, pruned


def rebuilt(audit: AuditedSet) -> Json:
    actions: list[Json] = []
    contained: list[Json] = []
    groups: dict[tuple[str, ...], list[Json]] = {(): actions}
    # A line whose code nobody ordered is both audited and unmatched.
    audited = {line.item for line in audit.lines}
    unmatched = [line for line in audit.unmatched if line.key not in audited]
    lines: list[AuditedLine | UnmatchedLine] = [*audit.lines, *unmatched]
    for index, line in enumerate(lines):
        action, definitions = _action(line, str(index))
        contained += definitions
        path: tuple[str, ...] = ()
        for choice in line.choices:
            outer, path = groups[path], (*path, choice)
            if path not in groups:
                groups[path] = []
                outer.append(
                    {"title": plain(choice), "selectionBehavior": "at-most-one", "action": groups[path]}
                )
        groups[path].append(action | {"requiredBehavior": "must" if line.required else None})
    return dict(pruned({"version": audit.version, "contained": contained, "action": actions}))


def _action(line: AuditedLine | UnmatchedLine, salt: str) -> tuple[Json, list[Json]]:
    if isinstance(line, AuditedLine):
        # The audit's dosage tells how the item was ordered, which the set itself never said.
        return line_action(line.model_copy(update={"dosage": None, "dosages": []}), salt)
    if line.key is None:
        return {"title": plain(line.display), "precheckBehavior": "yes" if line.on else "no"}, []
    system, _, code = line.key.rpartition("|")
    named = Line(item=line.key, code=code, system=system, display=line.display, kind=line.kind, on=line.on)
    return line_action(named, salt)
