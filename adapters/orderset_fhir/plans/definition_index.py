"""The definitions at hand, found by any form of reference to them."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from orderset_fhir.plans.elements import Json, child, objects, string
from orderset_fhir.plans.versions import precedence


class Found(NamedTuple):
    resource: Json
    container: Json
    """The resource in which its `#` references are looked up: itself, unless it is contained."""


def definition_of(action: Json) -> str:
    return string(action, "definitionCanonical", "definitionUri") or string(
        child(action, "definition"), "reference"
    )


def canonical_of(resource: Json) -> str:
    """`url|version`, as far as the resource has them."""
    url, version = string(resource, "url"), string(resource, "version")
    return f"{url}|{version}" if url and version else url


class DefinitionIndex:
    def __init__(self, resources: Iterable[Json]) -> None:
        self._named: defaultdict[str, list[Json]] = defaultdict(list)
        self._contained: dict[int, dict[str, Json]] = {}
        # Held on to, so that the identities under which `_contained` files them stay theirs.
        self._resources = sorted(resources, key=precedence, reverse=True)
        for resource in self._resources:
            if url := string(resource, "url"):
                self._named[url].append(resource)
            if name := string(resource, "id"):
                self._named[f"{string(resource, 'resourceType')}/{name}"].append(resource)
                self._named[f"urn:uuid:{name}"].append(resource)
            self._contained[id(resource)] = _contained_by_name(resource)

    def find(self, reference: str, container: Json) -> Found | None:
        """What a canonical or literal reference inside `container` points to."""
        address, _, version = reference.partition("|")
        if address in ("", "#"):
            return Found(container, container) if address else None
        contained = self._contained.get(id(container)) or _contained_by_name(container)
        if inner := contained.get(address):
            return Found(inner, container)
        address = address.partition("/_history/")[0]
        base = string(container, "url").rpartition("/PlanDefinition/")[0]
        # The last two are for authors who give a server's address, or a bare id, in place of a canonical.
        tail = "/".join(address.split("/")[-2:])
        for name in (f"{base}/{address}", address, tail, f"ActivityDefinition/{address}"):
            versions = self._named.get(name, [])
            if version:
                exact = [each for each in versions if string(each, "version") == version]
                versions = exact or [v for v in versions if string(v, "version").startswith(f"{version}.")]
            if versions:
                return Found(versions[0], versions[0])
        return None


def _contained_by_name(container: Json) -> dict[str, Json]:
    inner = objects(container, "contained")
    by_url = {url: each for each in inner if (url := string(each, "url"))}
    return by_url | {f"#{string(each, 'id').lstrip('#')}": each for each in inner}
