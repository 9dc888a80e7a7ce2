"""The ward's current sets, as PlanDefinitions."""

from collections import defaultdict

from fhir_orderset.records import ABSENT
from fhir_orderset.ward import Ward, WardLine, WardSet, slug
from orderset_fhir.ward.elements import (
    HL7,
    REQUESTS,
    Json,
    instructions,
    item_code,
)


def plan_definition(current: WardSet, ward: Ward) -> Json:
    sections: defaultdict[str, list[Json]] = defaultdict(list)
    for line in current.lines:
        item = ward.items[line.item]
        sections["" if line.one_of else line.section].append(
            {"title": item.display, "precheckBehavior": "yes" if line.on else "no"}
            | ({"requiredBehavior": "must"} if line.required else {})
            | {"definitionCanonical": f"#{item.code}"}
        )
    groups = [
        {
            "title": title or "Choose one",
            "groupingBehavior": "visual-group" if title else "logical-group",
            "selectionBehavior": "any" if title else "at-most-one",
            "action": actions,
        }
        for title, actions in sections.items()
    ]
    return {
        "id": slug(current.title),
        "contained": [_activity(line, ward) for line in current.lines],
        "url": current.url,
        "version": current.version,
        "name": slug(current.title).title().replace("-", ""),
        "title": current.title,
        "type": {"coding": [{"system": f"{HL7}/plan-definition-type", "code": "order-set"}]},
        "status": "active",
        "description": "An order set of a simulated ward. Not for the care of patients.",
        "action": groups + ([{"title": current.advice}] if current.advice else []),
    }


def _activity(line: WardLine, ward: Ward) -> Json:
    item = ward.items[line.item]
    activity = {"resourceType": "ActivityDefinition", "id": item.code, "status": "active"}
    if line.dosage == ABSENT:
        what: Json = {"code": item_code(item)}
    else:
        what = {"productCodeableConcept": item_code(item), "dosage": instructions(ward.dosages[line.dosage])}
    return activity | {"kind": REQUESTS[item.kind], "intent": "order"} | what
