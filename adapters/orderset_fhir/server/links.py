"""Which resources a pull holds, and which of those that they point to it still lacks."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from orderset_fhir.client.pages import Outline

LITERAL = re.compile(r"(?:^|/)([A-Z][A-Za-z]+)/([^/?#\s]*[^/?#\s.][^/?#\s]*)(?:/_history/[^/]*)?$")
ORDERS = ("MedicationRequest", "ServiceRequest")
DEFINITION_KEYS = ("definitionCanonical", "definitionUri")


class Links:
    def __init__(self) -> None:
        self.patients: set[str | None] = set()
        """The subjects of the encounters; None stands for one that is not a literal reference."""
        self.needs_activities = False
        self._references: set[str] = set()
        self._held: defaultdict[str, array[int]] = defaultdict(lambda: array("q"))

    def add(self, resources: Iterable[Outline]) -> None:
        for head in resources:
            kind = head.resource_type
            self._held[kind].append(hash(str(head.id)))
            if kind in ORDERS:
                self._point(
                    head.encounter, head.based_on, head.medication_reference, head.medication, head.contained
                )
            elif kind == "Encounter":
                self.patients.add(patient_of(head))
                self._point(head.part_of, head.diagnosis, head.reason_reference, head.reason)
            else:
                self._point(head.ingredient, head.product_reference, head.contained)
            if kind == "PlanDefinition" and not self.needs_activities:
                definitions = _strings([head.action, head.contained], DEFINITION_KEYS)
                self.needs_activities = any(not each.startswith("#") for each in definitions)

    def take_missing(self) -> dict[str, list[str]]:
        """The ids, by type, that were pointed to since the last call and are not held."""
        wanted: defaultdict[str, set[str]] = defaultdict(set)
        for literal in filter(None, map(LITERAL.search, self._references)):
            wanted[literal[1]].add(literal[2])
        self._references = set()
        missing = {}
        for kind, names in wanted.items():
            ids = sorted(names)
            held = np.isin(
                np.array([hash(each) for each in ids], np.int64), np.array(self._held[kind], np.int64)
            )
            if not held.all():
                missing[kind] = [each for each, there in zip(ids, held, strict=True) if not there]
        return missing

    def _point(self, *values: Any) -> None:
        for value in values:
            if type(value) is dict and type(reference := value.get("reference")) is str:
                self._references.add(reference)
            elif value:
                self._references.update(_strings(value, ("reference",)))


def patient_in(reference: Any) -> str | None:
    text = reference.get("reference") if isinstance(reference, dict) else None
    literal = LITERAL.search(text) if isinstance(text, str) else None
    return literal[2] if literal and literal[1] == "Patient" else None


def patient_of(head: Outline) -> str | None:
    return patient_in(head.subject)


def _strings(value: Any, keys: tuple[str, ...]) -> Iterator[str]:
    """The strings under these keys, at any depth."""
    waiting = [value]
    while waiting:
        value = waiting.pop()
        if isinstance(value, list):
            waiting += value
        elif isinstance(value, dict):
            yield from (value[key] for key in keys if isinstance(value.get(key), str))
            waiting += value.values()
