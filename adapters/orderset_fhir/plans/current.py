"""A hospital's current order sets, from its PlanDefinitions."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from urllib.parse import unquote

from fhir_orderset.records import CurrentSet
from orderset_fhir.plans.cue import read_cue
from orderset_fhir.plans.definition_index import DefinitionIndex, canonical_of
from orderset_fhir.plans.draft_stamp import fingerprint, is_stamped, stamp_of
from orderset_fhir.plans.elements import Json, child, objects, pruned, string, verbatim
from orderset_fhir.plans.outline import Outline
from orderset_fhir.plans.versions import precedence

_OTHER_TYPES = {"clinical-protocol", "eca-rule", "workflow-definition"}


def current_sets(resources: Iterable[Json]) -> list[CurrentSet]:
    """The order sets among some PlanDefinitions, given with their ActivityDefinitions and Medications.

    They come in the order of their ids, whatever the order of the resources.
    """
    definitions = [each for each in resources if not is_stamped(each) or each.get("status") == "active"]
    known = DefinitionIndex(definitions)
    versions: defaultdict[str, list[Json]] = defaultdict(list)
    for plan in filter(_is_order_set, definitions):
        versions[string(plan, "url", "id", "name", "title") or fingerprint(plan)].append(plan)
    for name in sorted(versions):
        # The revision of a set that had no URL has one of its own, and still takes that set's place.
        for revised in {stamp_of(plan).revises for plan in versions.get(name, [])} - {"", verbatim(name)}:
            versions[name] += versions.pop(unquote(revised), [])
    newest = {name: max(plans, key=precedence) for name, plans in sorted(versions.items())}
    in_use = {name: plan for name, plan in newest.items() if plan.get("status") != "retired"}
    # Last year's orders name last year's version, and a name that two sets share identifies neither.
    aliases = {name: {alias for plan in versions[name] for alias in _names(plan)} for name in in_use}
    bearers = Counter(alias for names in aliases.values() for alias in names)
    return [
        _current_set(name, plan, frozenset(a for a in aliases[name] if bearers[a] == 1), known)
        for name, plan in in_use.items()
    ]


def _is_order_set(resource: Json) -> bool:
    codes = {string(c, "code") for kind in objects(resource, "type") for c in objects(kind, "coding")}
    is_plan = resource.get("resourceType") == "PlanDefinition"
    return is_plan and ("order-set" in codes or not codes & _OTHER_TYPES)


def _names(plan: Json) -> set[str]:
    names = {string(plan, key) for key in ("url", "id", "name", "title")}
    names |= {string(identifier, "value") for identifier in objects(plan, "identifier")}
    names.add(stamp_of(plan).set)  # A draft of ours may have been activated under another id and URL.
    if string(plan, "id"):
        names.add(f"PlanDefinition/{string(plan, 'id')}")
    return names - {""}


def _current_set(name: str, plan: Json, aliases: frozenset[str], known: DefinitionIndex) -> CurrentSet:
    outline = Outline(plan, known)
    document = _as_authored(plan)
    if outline.included:
        # A revision may edit a line of an included plan, so those travel with the set, after it.
        included = sorted(outline.included.values(), key=lambda p: (canonical_of(p), string(p, "id")))
        entries = [{"resource": each} for each in (document, *map(_as_authored, included))]
        document = {"resourceType": "Bundle", "type": "collection", "entry": entries}
    title = string(plan, "title", "name", "id") or name
    version, cue = string(plan, "version") or None, read_cue(plan, outline.numbers)
    return CurrentSet(name, title, tuple(outline.lines), version, aliases, document, cue=cue)


def _as_authored(plan: Json) -> Json:
    """A plan without a server's bookkeeping, so that it is the same from a file as from a server."""
    meta = {key: child(plan, "meta").get(key) for key in ("profile", "security", "tag")}
    bare = {key: value for key, value in plan.items() if key != "meta"}
    if child(plan, "text").get("status") != "additional":
        bare.pop("text", None)
    return bare | dict(pruned({"meta": meta}))
