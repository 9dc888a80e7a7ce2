"""Copying an included PlanDefinition into the plan that includes it."""

from typing import Any

from orderset_fhir.plans.definition_index import Found
from orderset_fhir.plans.draft_stamp import digest
from orderset_fhir.plans.elements import Json, descendants, objects, put, string

_ID_ELEMENTS = ("id", "linkId", "actionId", "targetId", "goalId")


def copy_in(included: Found, group: Json, plan: Json) -> None:
    """Make the included plan's actions children of `group`, with all that they need under new ids."""
    source = included.resource
    own = objects(included.container, "contained") if included.container is not plan else []
    prefix = digest(f"{string(source, 'url', 'id')} {sum(1 for _ in descendants(plan))}", 6)
    ids = {string(each, "id"): f"{prefix}-{digest(string(each, 'id'), 10)}" for each in own}
    references = {f"#{old}": f"#{new}" for old, new in ids.items()}

    actions, goals = (_repointed(objects(source, key), references) for key in ("action", "goal"))
    for node in descendants([actions, goals]):
        for key in node.keys() & _ID_ELEMENTS:
            names = node[key]
            node[key] = [f"{prefix}-{n}" for n in names] if isinstance(names, list) else f"{prefix}-{names}"
    contained = [_repointed(each, references) | {"id": ids[string(each, "id")]} for each in own]
    libraries = [
        name for name in _repointed(source.get("library") or [], references) if isinstance(name, str)
    ]

    put(group, "action", objects(group, "action") + actions)
    put(plan, "goal", objects(plan, "goal") + goals)
    put(plan, "contained", objects(plan, "contained") + contained)
    put(plan, "library", list(dict.fromkeys([*plan.get("library", []), *libraries])))
    if title := string(source, "title"):
        group.setdefault("title", title)


def _repointed(value: Any, references: dict[str, str]) -> Any:
    """A copy in which local references follow their resources' new ids."""
    if isinstance(value, dict):
        return {key: _repointed(each, references) for key, each in value.items()}
    if isinstance(value, list):
        return [_repointed(each, references) for each in value]
    return references.get(value, value)
