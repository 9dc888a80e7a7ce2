"""A line as an action, with the contained resources that define it."""

from fhir_orderset.records import Concept
from fhir_orderset.result import Cohort, Line
from orderset_fhir.plans.concepts import codeable_concept, dosage_element
from orderset_fhir.plans.draft_stamp import digest
from orderset_fhir.plans.elements import Json, extension, plain, pruned, verbatim
from orderset_fhir.plans.orderables import ITEM, named
from orderset_fhir.plans.wording import evidence_words, name_of, open_parts_words


def line_action(line: Line, salt: str = "") -> tuple[Json, list[Json]]:
    """Ids come from the item, so they last from week to week. A `salt` keeps them apart from a plan's own."""
    name = digest(salt + line.item, 12)
    action = {
        "id": f"line-{name}",
        "title": name_of(line),
        "precheckBehavior": "yes" if line.on else "no",
        "definitionCanonical": f"#order-{name}",
    }
    return action, pruned(_definitions(line, name))


def evidence(line: Line, saving: float, cohort: Cohort) -> Json:
    """The elements that give an action its evidence, for people and for programs."""
    figures = {"share": line.share, "shareOfOpenings": line.share_of_openings, "saving": saving}
    rounded = {key: round(float(value), 4) for key, value in figures.items() if value is not None}
    elements = {
        "extension": [extension("evidence", {"patients": line.patients, **rounded})],
        "description": plain(f"{evidence_words(line, saving, cohort)} {open_parts_words(line)}"),
        "documentation": comments(line.comment),
    }
    return dict(pruned(elements))


def comments(comment: str) -> list[Json]:
    text = plain(comment)
    return [{"type": "documentation", "label": "Reviewer's comment", "display": text}] if text else []


def _definitions(line: Line, name: str) -> list[Json]:
    concept = _concept(line)
    activity: Json = {
        "resourceType": "ActivityDefinition",
        "id": f"order-{name}",
        "title": name_of(line),
        "status": "draft",
        "kind": "MedicationRequest" if line.kind == "medication" else "ServiceRequest",
        "intent": "order",
    }
    if (written := named(concept).keys[0]) != line.item:
        activity["extension"] = [extension(ITEM, {"key": verbatim(line.item), "writtenAs": written})]
    if line.kind == "service":
        return [activity | {"code": concept}]
    activity["dosage"] = [dosage_element(line.dosage)] if line.dosage else []
    if not line.ingredients:
        return [activity | {"productCodeableConcept": concept}]
    mixture = {
        "resourceType": "Medication",
        "id": f"mixture-{name}",
        "code": concept,
        "ingredient": [{"itemCodeableConcept": codeable_concept(part)} for part in line.ingredients],
    }
    return [activity | {"productReference": {"reference": f"#mixture-{name}"}}, mixture]


def _concept(line: Line) -> Json:
    concept = codeable_concept(Concept(name_of(line), line.system, line.code if line.coded else None))
    return concept if named(concept).keys else {"text": name_of(line)}
