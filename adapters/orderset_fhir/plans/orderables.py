"""What an ActivityDefinition orders, as item keys."""

from typing import NamedTuple
from urllib.parse import unquote

from fhir_orderset.records import Kind, item_key
from orderset_fhir.plans.definition_index import DefinitionIndex, Found
from orderset_fhir.plans.elements import Json, child, objects, parts_of, string

ITEM = "item"
"""The extension that keeps an item's key where FHIR cannot hold it as a coding."""

_KINDS: dict[str, Kind] = {"MedicationRequest": "medication", "ServiceRequest": "service"}

# Guidelines use these systems to say "order a medication", which names no item.
_PROCESS_SYSTEMS = ("cpg-activity-type", "cpg-common-process", "/CodeSystem/action-code")


class Orderable(NamedTuple):
    keys: tuple[str, ...] = ()
    name: str = ""
    kind: Kind = "service"
    problem: str | None = None


def orderable(activity: Found, known: DefinitionIndex) -> Orderable:
    definition = activity.resource
    title = string(definition, "title")
    if (found := string(definition, "resourceType")) != "ActivityDefinition":
        return Orderable(name=title, problem=f"it is defined by a {found}, which is not an order")
    has_product = "productReference" in definition or "productCodeableConcept" in definition
    request = string(definition, "kind") or ("MedicationRequest" if has_product else "ServiceRequest")
    kind = _KINDS.get(request, "service")
    code, product = named(child(definition, "code")), _product(activity, known)
    # A medication's `code` is the activity, such as "administer", and a service's product is a supply.
    item = product if (kind == "medication" and has_product) or not code.keys else code
    name = title or item.name or string(definition, "name", "description")
    if request not in _KINDS:
        return Orderable((), name, kind, f"it is a {request}; only medication and service orders are read")
    if definition.get("doNotPerform") is True:
        return Orderable((), name, kind, "it says what not to do")
    if not item.keys:
        return Orderable((), name, kind, item.problem or "its definition names no product or code")
    exact = parts_of(definition, ITEM)
    # Once a person has changed the code, the key that we kept beside it no longer applies.
    kept = [unquote(exact["key"])] if "key" in exact and exact.get("writtenAs") == item.keys[0] else []
    return Orderable(tuple(dict.fromkeys([*kept, *item.keys])), name, kind)


def named(concept: Json) -> Orderable:
    """A CodeableConcept's codings, or else its text."""
    every = objects(concept, "coding")
    codings = [c for c in every if not any(part in string(c, "system") for part in _PROCESS_SYSTEMS)]
    if every and not codings:
        return Orderable()
    name = string(concept, "text") or next(filter(None, (string(c, "display") for c in codings)), "")
    keys = [item_key(string(c, "system"), code) for c in codings if (code := string(c, "code"))]
    return Orderable(tuple(dict.fromkeys(keys or filter(None, [name]))), name)


def _product(activity: Found, known: DefinitionIndex) -> Orderable:
    reference = child(activity.resource, "productReference")
    if not reference:
        return named(child(activity.resource, "productCodeableConcept"))
    address = string(reference, "reference")
    found = known.find(address, activity.container)
    product = found.resource if found else {}
    code = _code_of(product)
    identifiers = objects(product, "identifier") + objects(reference, "identifier")
    keys = [*code.keys, *(item_key(string(i, "system"), v) for i in identifiers if (v := string(i, "value")))]
    name = code.name or string(reference, "display")
    if not objects(child(product, "code"), "coding"):
        # As in orders, a Medication with no coding is known by its ingredients as well as by its name.
        mixture = _mixture_name(found, known) if found else ""
        keys += filter(None, (name, mixture))
        name = name or mixture
    problem = f"its product {address} was not found" if address and not found else None
    return Orderable(tuple(keys), name, problem=problem)


def _code_of(product: Json) -> Orderable:
    code = child(product, "code")
    return named(child(code, "concept") or code)  # An R5 Substance has a CodeableReference.


def _mixture_name(medication: Found, known: DefinitionIndex) -> str:
    names = []
    for ingredient in objects(medication.resource, "ingredient"):
        item = child(ingredient, "item")
        reference = child(ingredient, "itemReference") or child(item, "reference")
        found = known.find(string(reference, "reference"), medication.container)
        concept = child(ingredient, "itemCodeableConcept") or child(item, "concept")
        part = _code_of(found.resource) if found else named(concept)
        names.append(part.name or string(reference, "display"))
    return " + ".join(sorted(filter(None, names), key=str.casefold))
