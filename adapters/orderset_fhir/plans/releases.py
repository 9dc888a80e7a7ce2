"""FHIR releases: fitting a resource to R4 or R5, guided by the models of fhir.resources."""

from functools import cache
from importlib import import_module
from typing import Any, Literal, get_args, get_origin

from orderset_fhir.plans.elements import Json, child, objects

Release = Literal["R4", "R5"]

# By type, the R4 and R5 names of an element.
_RENAMED = {
    "PlanDefinitionActionRelatedAction": [("actionId", "targetId")],
    "Dosage": [("asNeededBoolean", "asNeeded"), ("asNeededCodeableConcept", "asNeededFor")],
    "Medication": [("form", "doseForm"), ("manufacturer", "marketingAuthorizationHolder")],
    "MedicationIngredient": [("strength", "strengthRatio")],
}
# By type, an R4 element, and the R5 element and the part of it that took its place.
_WRAPPED = {
    "PlanDefinitionAction": [("input", "input", "requirement"), ("output", "output", "requirement")],
    "ActivityDefinition": [("location", "location", "reference")],
    "MedicationIngredient": [
        ("itemCodeableConcept", "item", "concept"),
        ("itemReference", "item", "reference"),
    ],
    "Substance": [("code", "code", "concept")],
}


def fitted(resource: Json, release: Release) -> tuple[Json, list[str]]:
    """The resource, from any release, in the given one, and the elements that have no place there."""
    lost: list[str] = []
    return _fit(resource, "Resource", release, lost), sorted(set(lost))


def modelled(resource: Json, release: Release) -> Json:
    """The resource as fhir.resources writes it. Raises ValueError where it is not valid."""
    model = _model(resource["resourceType"], release).model_validate(resource)
    return dict(model.model_dump(mode="json"))


def _fit(node: Json, kind: str, release: Release, lost: list[str]) -> Json:
    kind = str(node.get("resourceType")) if kind == "Resource" else kind
    elements = _elements(kind, release)
    if not elements:
        return node
    fit = {}
    for key, value in (_as_r5 if release == "R5" else _as_r4)(dict(node), kind).items():
        values = value if isinstance(value, list) else [value]
        repeats, inner = elements.get(key, (False, None))
        if key not in elements or any(isinstance(v, dict) != bool(inner) for v in values if v is not None):
            lost.append(f"{kind}.{key}")
            continue
        if len(values) > 1 and not repeats:
            lost.append(f"{kind}.{key} after the first")
        values = [_fit(each, inner, release, lost) if inner and each else each for each in values]
        if any(each not in (None, {}) for each in values):
            fit[key] = values if repeats else values[0]
    for key in [key for key in fit if key.startswith("_") and isinstance(fit[key], list)]:
        # HAPI drops the extensions of a list of primitives unless the list itself is there.
        fit.setdefault(key[1:], [None] * len(fit[key]))
    return {"instance": False} | fit if (kind, release) == ("Substance", "R5") else fit


def _as_r5(node: Json, kind: str) -> Json:
    for r4, r5 in _RENAMED.get(kind, []):
        if r4 in node:
            node[r5] = node.pop(r4)
    for r4, r5, part in _WRAPPED.get(kind, []):
        is_wrapped = any(objects(child(node, r4), key) for key in ("requirement", "reference", "concept"))
        if (values := objects(node, r4)) and not is_wrapped:
            del node[r4]
            node[r5] = [{part: each} for each in values]
    if kind == "RelatedArtifact" and "url" in node and "url" not in child(node, "document"):
        node["document"] = child(node, "document") | {"url": node.pop("url")}
    if kind == "QuestionnaireItem" and node.get("type") in ("choice", "open-choice"):
        if node["type"] == "open-choice":
            node["answerConstraint"] = "optionsOrString"
        node["type"] = "coding"
    return node


def _as_r4(node: Json, kind: str) -> Json:
    if kind == "Dosage" and "asNeededFor" in node:
        node.pop("asNeeded", None)  # R4 has room for the reason or the flag, and the reason implies it.
    for r4, r5 in _RENAMED.get(kind, []):
        if r5 in node:
            node[r4] = node.pop(r5)
    for r4, r5, part in _WRAPPED.get(kind, []):
        if (values := objects(node, r5)) and all(objects(each, part) for each in values):
            del node[r5]
            node[r4] = [each[part] for each in values]
    if kind == "Substance" and node.get("instance") is False:
        del node["instance"]
    if kind == "QuestionnaireItem" and node.get("type") == "coding":
        is_open = node.pop("answerConstraint", "optionsOnly") != "optionsOnly"
        node["type"] = "open-choice" if is_open else "choice"
    return node


def _model(kind: str, release: Release) -> Any:
    # The package has no models of R4 itself, and those of R4B describe the same definitions.
    package = import_module("fhir.resources" if release == "R5" else "fhir.resources.R4B")
    return package.get_fhir_model_class(kind)


@cache
def _elements(kind: str, release: Release) -> dict[str, tuple[bool, str | None]]:
    """For each element of a type, whether it repeats and its type, which is None for a primitive."""
    try:
        fields = _model(kind, release).model_fields.values()
    except (KeyError, ValueError):
        return {}
    return {"resourceType": (False, None)} | {field.alias: _shape(field.annotation) for field in fields}


def _shape(annotation: Any) -> tuple[bool, str | None]:
    if hasattr(annotation, "get_model_klass"):
        return False, annotation.get_model_klass().__name__
    shapes = [_shape(each) for each in get_args(annotation)]
    repeats = get_origin(annotation) is list or any(many for many, _ in shapes)
    return repeats, next((kind for _, kind in shapes if kind), None)
