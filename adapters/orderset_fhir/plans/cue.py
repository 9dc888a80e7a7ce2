"""A set's cue in a PlanDefinition: as triggers, which any engine can read, and whole in an extension."""

from collections.abc import Mapping
from itertools import combinations

from fhir_orderset.result import Line
from orderset_fhir.plans.actions import concept_of, line_id
from orderset_fhir.plans.elements import (
    Json,
    extension,
    extension_url,
    objects,
    other_extensions,
    put,
    string,
)
from orderset_fhir.plans.releases import Release

_CUE = "cue"


def cued(actions: list[Json], lines: list[Line], at_least: int, sentence: str, release: Release) -> Json:
    """The action that holds the whole set, since only an action can have a trigger.

    Any one trigger fires it, and a trigger needs all its data, so each way to meet the cue is a trigger.
    An item with no code cannot be filtered for, and the ways that need it are left out.
    """
    needs = [need for line in lines if (need := _requirement(line, release))]
    return {
        "id": _CUE,
        "description": sentence,
        "trigger": [{"type": "data-added", "data": list(way)} for way in combinations(needs, at_least)],
        "groupingBehavior": "logical-group",
        "selectionBehavior": "any",
        "action": actions,
    }


def cue_extension(lines: list[Line], at_least: int) -> Json:
    ours = extension(_CUE, {"atLeast": at_least})
    ours["extension"] += [{"url": "action", "valueString": line_id(line)} for line in lines]
    return ours


def read_cue(plan: Json, numbers: Mapping[str, int]) -> tuple[tuple[int, ...], int] | None:
    """Given the number of each line by its action's id. None once someone has removed a line of the cue."""
    names, at_least = _parts(plan, "action"), next(iter(_parts(plan, "atLeast")), "")
    if not (at_least.isdecimal() and 1 <= int(at_least) <= len(names) and numbers.keys() >= set(names)):
        return None
    return tuple(numbers[name] for name in names), int(at_least)


def drop_broken_cue(plan: Json, action_names: set[str]) -> None:
    """A cue must not name a line that a revision has removed."""
    if set(_parts(plan, "action")) <= action_names:
        return
    put(plan, "extension", other_extensions(plan, _CUE))
    plan.pop("usage", None)
    for action in objects(plan, "action"):
        if action.get("id") == _CUE:
            action.pop("trigger", None)
            action.pop("description", None)


def _parts(plan: Json, name: str) -> list[str]:
    ours = [each for each in objects(plan, "extension") if each.get("url") == extension_url(_CUE)]
    parts = [part for each in ours[:1] for part in objects(each, "extension") if part.get("url") == name]
    return [string(part, "valueString", "valueInteger") for part in parts]


def _requirement(line: Line, release: Release) -> Json | None:
    codings = objects(concept_of(line), "coding")
    if not codings:
        return None
    if line.kind == "service":
        return {"type": "ServiceRequest", "codeFilter": [{"path": _path("code", release), "code": codings}]}
    return {
        "type": "MedicationRequest",
        "codeFilter": [{"path": _path("medication", release), "code": codings}],
    }


def _path(element: str, release: Release) -> str:
    """R5 made both elements a CodeableReference."""
    return f"{element}.concept" if release == "R5" else element
