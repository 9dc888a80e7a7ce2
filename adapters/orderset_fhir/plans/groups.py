"""A set's actions in their sections and one-choice groups."""

from collections.abc import Iterable

from fhir_orderset.result import Line
from orderset_fhir.plans.draft_stamp import digest
from orderset_fhir.plans.elements import Json, plain


def grouped(actions: Iterable[tuple[Line, Json]]) -> list[Json]:
    """In the order of the lines. A group stands where its first line does, and a choice is never split."""
    top: list[Json] = []
    sections: dict[str, list[Json]] = {"": top}
    choices: dict[str, list[Json]] = {}
    for line, action in actions:
        section, choice = plain(line.section or ""), plain(line.choice or "")
        if choice in choices:
            choices[choice].append(action)
            continue
        if section not in sections:
            sections[section] = []
            top.append(_group("section", section, "visual-group", "any", sections[section]))
        if choice:
            choices[choice] = [action]
            sections[section].append(
                _group("choice", choice, "logical-group", "at-most-one", choices[choice])
            )
        else:
            sections[section].append(action)
    return top


def _group(kind: str, title: str, grouping: str, selection: str, actions: list[Json]) -> Json:
    return {
        "id": f"{kind}-{digest(title, 12)}",
        "title": title,
        "groupingBehavior": grouping,
        "selectionBehavior": selection,
        "action": actions,
    }
