"""Edits to a copy of a PlanDefinition, which leave the rest of it as it was."""

from copy import deepcopy

from orderset_fhir.plans.behaviour import Behaviour
from orderset_fhir.plans.cue import drop_broken_cue
from orderset_fhir.plans.definition_index import DefinitionIndex, definition_of
from orderset_fhir.plans.elements import Json, descendants, objects, put, string
from orderset_fhir.plans.inclusion import copy_in


class Editor:
    """Places keep their meaning throughout, since nothing is taken out before `finished`."""

    def __init__(self, plan: Json, included: list[Json]) -> None:
        self._plan = deepcopy(plan)
        self._known = DefinitionIndex(included)
        self._removed: list[Json] = []

    def add(self, action: Json, definitions: list[Json]) -> None:
        """Add a line at the top level, where it inherits no default and joins no choice."""
        put(self._plan, "action", [*objects(self._plan, "action"), action])
        put(self._plan, "contained", [*objects(self._plan, "contained"), *definitions])

    def remove(self, place: str) -> None:
        action = self._path(place)[-1]
        if objects(action, "action") and definition_of(action):
            _undefine(action)  # It stays as the heading of its other lines.
        else:
            self._removed.append(action)

    def set_default(self, place: str, on: bool) -> None:
        *groups, action = self._path(place)
        behaviour = Behaviour()
        for group in groups:
            behaviour = behaviour.of(group)
            below = behaviour.below(group, place)
            as_one = group.get("selectionBehavior") in ("all", "all-or-none")
            # The group's word would contradict the line's, so its other lines take it over as their own.
            if (as_one and bool(below.on) != on) or (on and group.get("precheckBehavior") == "no"):
                _hand_down(group, below)
                group.pop("precheckBehavior", None)
                if as_one:
                    group["selectionBehavior"] = "any"
            behaviour = below
        if definition_of(action):
            _hand_down(action, behaviour.of(action).below(action, place))
        else:
            # A choice among dosages, of which the first is the default.
            for number, sentence in enumerate(objects(action, "action")):
                sentence["precheckBehavior"] = "yes" if on and not number else "no"
        action["precheckBehavior"] = "yes" if on else "no"

    def finished(self) -> Json:
        names = _action_names(self._plan)
        self._prune(self._plan)
        gone = names - _action_names(self._plan)
        for node in list(descendants(self._plan)):
            links = objects(node, "relatedAction")
            put(node, "relatedAction", [a for a in links if string(a, "actionId", "targetId") not in gone])
        drop_broken_cue(self._plan, names - gone)
        _drop_orphans(self._plan)
        return self._plan

    def _path(self, place: str) -> list[Json]:
        """The actions that lead to a place. A plan included on the way is copied in: other sets share it."""
        path = [self._plan]
        for index in map(int, place.split(".")):
            found = self._known.find(definition_of(path[-1]), self._plan)
            if found and index >= len(objects(path[-1], "action")):
                _undefine(path[-1])
                copy_in(found, path[-1], self._plan)
            path.append(objects(path[-1], "action")[index])
        return path[1:]

    def _prune(self, group: Json) -> bool:
        """Take out the removed lines, and the groups that they leave empty. True if this one stays."""
        before = objects(group, "action")
        kept = [each for each in before if self._prune(each) and not any(each is r for r in self._removed)]
        put(group, "action", kept)
        return bool(kept or not before or definition_of(group))


def _undefine(action: Json) -> None:
    for key in ("definitionCanonical", "definitionUri", "definition"):
        action.pop(key, None)


def _hand_down(group: Json, inherited: Behaviour) -> None:
    for action in objects(group, "action"):
        if inherited.on is not None:
            action.setdefault("precheckBehavior", "yes" if inherited.on else "no")
        if inherited.required and group.get("selectionBehavior") == "all":
            action.setdefault("requiredBehavior", "must")


def _action_names(group: Json) -> set[str]:
    names = set()
    for action in objects(group, "action"):
        names |= {string(action, "id"), string(action, "linkId"), *_action_names(action)}
    return names - {""}


def _drop_orphans(plan: Json) -> None:
    """Keep the contained resources that the plan reaches, and those that refer to the plan itself."""
    inner = objects(plan, "contained")
    waiting = [{key: value for key, value in plan.items() if key != "contained"}]
    waiting += [each for each in inner if "#" in _texts(each)]
    reached = {id(each) for each in waiting}
    while waiting:
        texts = _texts(waiting.pop())
        for each in inner:
            names = {f"#{string(each, 'id')}", string(each, "url")} - {""}
            if id(each) not in reached and names & texts:
                reached.add(id(each))
                waiting.append(each)
    put(plan, "contained", [each for each in inner if id(each) in reached])


def _texts(resource: Json) -> set[str]:
    """All that could be a reference, without any version."""
    values = [value for node in descendants(resource) for value in node.values()]
    values += [each for value in values if isinstance(value, list) for each in value]
    return {value.partition("|")[0] for value in values if isinstance(value, str)}
