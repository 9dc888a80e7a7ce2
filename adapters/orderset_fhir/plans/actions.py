"""A line as an action, with the contained resources that define it."""

from fhir_orderset.records import Concept
from fhir_orderset.result import Cohort, Line
from orderset_fhir.plans.concepts import codeable_concept
from orderset_fhir.plans.dosages import dosage_elements
from orderset_fhir.plans.draft_stamp import digest
from orderset_fhir.plans.elements import Json, extension, plain, pruned, verbatim
from orderset_fhir.plans.orderables import ITEM, named
from orderset_fhir.plans.releases import Release
from orderset_fhir.plans.wording import evidence_words, flag_words, name_of, open_parts_words, use_words


def line_action(line: Line, salt: str = "", release: Release = "R4") -> tuple[Json, list[Json]]:
    """Ids come from the item, so they last from week to week. A `salt` keeps them apart from a plan's own."""
    name, dosages = digest(salt + line.item, 12), line.offered
    action: Json = {"id": line_id(line, salt), "title": name_of(line), "precheckBehavior": _tick(line.on)}
    activity, *mixture = _definitions(line, name)
    if line.kind == "medication" and dosages:
        activity["dosage"] = dosage_elements(dosages[0], release)
    if line.kind == "service" or len(dosages) < 2:
        return action | {"definitionCanonical": f"#order-{name}"}, pruned([activity, *mixture])
    activities = [
        activity,
        *(
            activity | {"id": f"order-{name}-{number}", "dosage": dosage_elements(dosage, release)}
            for number, dosage in enumerate(dosages[1:], 2)
        ),
    ]
    sentences = [
        {
            "title": plain(f"{name_of(line)} {common.dosage.words}"),
            "description": use_words(common),
            "precheckBehavior": _tick(line.on and each is activity),
            "definitionCanonical": f"#{each['id']}",
        }
        for common, each in zip(line.dosages, activities, strict=True)
    ]
    action |= {"groupingBehavior": "sentence-group", "selectionBehavior": "at-most-one", "action": sentences}
    return action, pruned([*activities, *mixture])


def line_id(line: Line, salt: str = "") -> str:
    return f"line-{digest(salt + line.item, 12)}"


def _tick(on: bool) -> str:
    return "yes" if on else "no"


def evidence(line: Line, saving: float, cohort: Cohort) -> Json:
    """The elements that give an action its evidence, for people and for programs."""
    figures = {"share": line.share, "shareOfOpenings": line.share_of_openings, "saving": saving}
    rounded = {key: round(float(value), 4) for key, value in figures.items() if value is not None}
    elements = {
        "extension": [extension("evidence", {"patients": line.patients, **rounded})],
        "description": plain(
            f"{evidence_words(line, saving, cohort)} {open_parts_words(line)} {flag_words(line)}"
        ),
        "documentation": comments(line.comment),
    }
    return dict(pruned(elements))


def comments(comment: str) -> list[Json]:
    text = plain(comment)
    return [{"type": "documentation", "label": "Reviewer's comment", "display": text}] if text else []


def _definitions(line: Line, name: str) -> list[Json]:
    concept = concept_of(line)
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
    if not line.ingredients:
        return [activity | {"productCodeableConcept": concept}]
    mixture = {
        "resourceType": "Medication",
        "id": f"mixture-{name}",
        "code": concept,
        "ingredient": [{"itemCodeableConcept": codeable_concept(part)} for part in line.ingredients],
    }
    return [activity | {"productReference": {"reference": f"#mixture-{name}"}}, mixture]


def concept_of(line: Line) -> Json:
    concept = pruned(codeable_concept(Concept(name_of(line), line.system, line.code if line.coded else None)))
    return dict(concept) if named(concept).keys else {"text": name_of(line)}
