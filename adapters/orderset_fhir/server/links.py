"""Which resources a pull holds, and which of those that they point to it still lacks."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from orderset_fhir.client.addresses import is_web_address
from orderset_fhir.client.pages import Outline

LITERAL = re.compile(r"(?:^|/)([A-Z][A-Za-z]+)/([^/?#\s]*[^/?#\s.][^/?#\s]*)(?:/_history/[^/]*)?$")
ORDERS = ("MedicationRequest", "ServiceRequest")
DEFINITIONS = ("PlanDefinition", "ActivityDefinition")


class Links:
    def __init__(self) -> None:
        self.patients: set[str | None] = set()
        """The subjects of the encounters; None stands for one that is not a literal reference."""
        self._requesters: set[str] = set()
        self._references: set[str] = set()
        self._held: defaultdict[str, array[int]] = defaultdict(lambda: array("q"))

    def add(self, resources: Iterable[Outline]) -> set[str]:
        """Returns the ids of people and encounters that are new, which no message may hold."""
        private: set[str | None] = set()
        for head in resources:
            kind = head.resource_type
            self._held[kind].append(hash(str(head.id)))
            if kind in ORDERS:
                self._point(
                    head.encounter, head.based_on, head.medication_reference, head.medication, head.contained
                )
                requester = head.requester.get("reference") if type(head.requester) is dict else None
                if type(requester) is str and requester not in self._requesters:
                    self._requesters.add(requester)
                    self._references.add(requester)
                    private.add((literal := LITERAL.search(requester)) and literal[2])
            elif kind == "Encounter":
                self.patients.add(patient := patient_of(head))
                private |= {patient, head.id and str(head.id)}
                self._point(head.part_of, head.diagnosis, head.reason_reference, head.reason)
            else:
                self._point(head.ingredient, head.product_reference, head.contained)
        return set(filter(None, private))

    def holds(self, kind: str) -> bool:
        return bool(self._held.get(kind))

    def take_missing(self) -> dict[str, list[str]]:
        """The ids, by type, that were pointed to since the last call and are not held.

        A reference that is still absolute is to another server, whose ids mean nothing here.
        """
        wanted: defaultdict[str, set[str]] = defaultdict(set)
        for literal in filter(
            None, (LITERAL.search(r.strip()) for r in self._references if not is_web_address(r))
        ):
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
                self._references.update(strings(value, ("reference",)))


def id_in(reference: Any, kind: str) -> str | None:
    text = reference.get("reference") if isinstance(reference, dict) else None
    literal = LITERAL.search(text) if isinstance(text, str) else None
    return literal[2] if literal and literal[1] == kind else None


def patient_of(head: Outline) -> str | None:
    return id_in(head.subject, "Patient")


def strings(value: Any, keys: tuple[str, ...]) -> Iterator[str]:
    """The strings under these keys, at any depth."""
    waiting = [value]
    while waiting:
        value = waiting.pop()
        if isinstance(value, list):
            waiting += value
        elif isinstance(value, dict):
            yield from (value[key] for key in keys if isinstance(value.get(key), str))
            waiting += value.values()
