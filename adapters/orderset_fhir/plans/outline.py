"""The lines of one PlanDefinition, through all its groups and the plans that it includes.

A line's place is the path of indexes to its action, such as `2.0.1`. The actions of an included
plan count as further children of the action that includes it.
"""

from fhir_orderset.errors import InputError
from fhir_orderset.records import CurrentLine
from orderset_fhir.plans.behaviour import Behaviour
from orderset_fhir.plans.definition_index import DefinitionIndex, Found, definition_of
from orderset_fhir.plans.elements import Json, objects, string
from orderset_fhir.plans.orderables import Orderable, named, orderable

MOST_ACTIONS = 20_000
MOST_LEVELS = 50


class Outline:
    def __init__(self, plan: Json, known: DefinitionIndex) -> None:
        self.lines: list[CurrentLine] = []
        self.numbers: dict[str, int] = {}
        """The number of each line, by the id of its action."""
        self.included: dict[int, Json] = {}
        """The other resources whose actions are part of the set, by identity."""
        self._plan = plan
        self._known = known
        self._actions = 0
        for index, action in enumerate(objects(plan, "action")):
            self._visit(action, str(index), Behaviour(), (Found(plan, plan),))

    def _visit(self, action: Json, place: str, inherited: Behaviour, within: tuple[Found, ...]) -> None:
        self._count(place)
        behaviour = inherited.of(action)
        children = [(each, within) for each in objects(action, "action")]
        reference = definition_of(action)
        found = self._known.find(reference, within[-1].container)
        item = None
        if found and found.resource.get("resourceType") == "PlanDefinition":
            if any(found.resource is outer.resource for outer in within):
                item = Orderable(problem=f"it leads back to {reference}, which includes it")
            else:
                children += [(each, (*within, found)) for each in objects(found.resource, "action")]
                if found.container is not self._plan:
                    self.included[id(found.container)] = found.container
        elif found:
            item = orderable(found, self._known)
        elif reference:
            item = Orderable(problem=f"its definition {reference} was not found")
        elif not children:
            item = _undefined(action)
        elif item := self._in_several_dosages(action, within[-1]):
            inherited, children = behaviour.below(action, place), []
            ticks = [inherited.of(each).on for each in objects(action, "action")]
            behaviour = behaviour._replace(on=any(ticks))
        if item:
            self.numbers.setdefault(string(action, "id"), len(self.lines))
            self.lines.append(_line(action, item, behaviour, place))
        for index, (each, plans) in enumerate(children):
            self._visit(each, f"{place}.{index}", behaviour.below(action, place), plans)

    def _in_several_dosages(self, group: Json, plan: Found) -> Orderable | None:
        """The item of a group that only chooses among its dosages, and so is one line."""
        sentences = objects(group, "action")
        is_choice = string(group, "selectionBehavior") in ("at-most-one", "exactly-one")
        if string(group, "groupingBehavior") != "sentence-group" or not is_choice:
            return None
        found = [self._known.find(definition_of(each), plan.container) for each in sentences]
        items = [orderable(each, self._known) for each in found if each]
        if len(items) < len(sentences) or any(objects(each, "action") for each in sentences):
            return None
        return items[0] if items[0].keys and all(item.keys == items[0].keys for item in items) else None

    def _count(self, place: str) -> None:
        self._actions += 1
        if self._actions > MOST_ACTIONS or place.count(".") >= MOST_LEVELS:
            raise InputError(
                f"The order set {string(self._plan, 'url', 'id', 'title')} unfolds to more than "
                f"{MOST_ACTIONS:,} actions or {MOST_LEVELS} levels; check the plans that it includes."
            )


def _undefined(action: Json) -> Orderable | None:
    """What an action with no definition and no children names. None for an empty group."""
    for code in objects(action, "code"):
        if (item := named(code)).keys:
            return item
    if "groupingBehavior" in action or not string(action, "title", "textEquivalent", "description"):
        return None
    return Orderable(problem="it has text but no definition")


def _line(action: Json, item: Orderable, behaviour: Behaviour, place: str) -> CurrentLine:
    display = string(action, "title", "textEquivalent") or item.name or string(action, "description")
    return CurrentLine(
        display=display or next(iter(item.keys), "") or definition_of(action),
        keys=item.keys,
        on=bool(behaviour.on),
        kind=item.kind,
        required=behaviour.required,
        choices=behaviour.choices,
        place=place,
        problem=item.problem,
    )
