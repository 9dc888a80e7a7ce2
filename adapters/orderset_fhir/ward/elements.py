"""The parts that the ward's resources share."""

from typing import Any

import msgspec

from fhir_orderset.records import Concept, Dosage, Item, Stay

Json = dict[str, Any]

HL7 = "http://terminology.hl7.org/CodeSystem"
TEST_DATA = {"meta": {"security": [{"system": f"{HL7}/v3-ActReason", "code": "HTEST"}]}}
REQUESTS = {"medication": "MedicationRequest", "service": "ServiceRequest"}


def codeable(concept: Concept) -> Json:
    if concept.code is None:
        return {"text": concept.text}
    return {"coding": [{"system": concept.system, "code": concept.code, "display": concept.text}]}


def item_code(item: Item) -> Json:
    return codeable(Concept(item.display, item.system, item.code))


def instructions(dosage: Dosage) -> list[Json]:
    amount, unit = (dosage.dose or "").split()
    return [
        {
            "timing": {"code": codeable(dosage.frequency or Concept())},
            "route": codeable(dosage.route or Concept()),
            "doseAndRate": [{"doseQuantity": {"value": msgspec.Raw(amount), "unit": unit}}],
        }
    ]


def subject(stay: Stay) -> Json:
    return {"subject": {"reference": f"Patient/{stay.patient}"}}


def context_of(stay: Stay, part: str = "") -> Json:
    return subject(stay) | {"encounter": {"reference": f"Encounter/{stay.id}{part}"}}
