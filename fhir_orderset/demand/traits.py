"""What is known of each stay, without what identifies it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from fhir_orderset.demand.privacy import Gate
from fhir_orderset.formulary.populations import diagnosis_name, service_name
from fhir_orderset.records import Concept, Stay


@dataclass(frozen=True, slots=True)
class Traits:
    services: tuple[Concept, ...]
    """A table's cohort counts as a service where the stay has none."""
    diagnoses: tuple[Concept, ...]


def traits_of(stays: Sequence[Stay], gate: Gate) -> list[Traits]:
    """Under their plain names, so that the rare codes of a common condition count together."""
    service, diagnosis = cache(_service), cache(_diagnosis)
    given = (stay.services or ([Concept(stay.cohort)] if stay.cohort else ()) for stay in stays)
    services = gate.of_stays([list(map(service, some)) for some in given])
    diagnoses = gate.of_stays([list(map(diagnosis, stay.diagnoses)) for stay in stays])
    return list(map(Traits, services, diagnoses))


def _service(service: Concept) -> Concept:
    """A service keeps its code, for `useContext`."""
    return Concept(service_name(service) or service.text, service.system, service.code)


def _diagnosis(diagnosis: Concept) -> Concept:
    name = diagnosis_name(diagnosis)
    return Concept(name) if name else diagnosis
