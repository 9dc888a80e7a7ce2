"""The simulated ward as FHIR R4: one NDJSON file for each type of resource."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from fhir_orderset.records import ABSENT, Concept, Dosage, Item, Stay
from fhir_orderset.ward import Ward, WardLine, WardSet
from fhir_orderset.ward.model import slug, timestamps

Json = dict[str, Any]

GROUP = "simulated-ward"
"""The id of the Group of all patients."""

_HL7 = "http://terminology.hl7.org/CodeSystem"
_TEST_DATA = {"meta": {"security": [{"system": f"{_HL7}/v3-ActReason", "code": "HTEST"}]}}
_REQUESTS = {"medication": "MedicationRequest", "service": "ServiceRequest"}


def write_ward(ward: Ward, folder: Path) -> Path:
    """References never form a cycle: each resource refers only to those written before it."""
    folder.mkdir(parents=True, exist_ok=True)
    patients = list(dict.fromkeys(stay.patient for stay in ward.stays))
    members = [{"entity": {"reference": f"Patient/{patient}"}} for patient in patients]
    _write(folder, "Patient", ({"id": patient, "active": True} for patient in patients))
    _write(folder, "Group", [{"id": GROUP, "type": "person", "actual": True, "member": members}])
    _write(folder, "Encounter", _encounters(ward))
    _write(folder, "Condition", _conditions(ward))
    stocked = (item for number, item in enumerate(ward.items) if _is_stocked(number, item))
    _write(folder, "Medication", ({"id": item.code, "code": _code(item)} for item in stocked))
    _write(folder, "PlanDefinition", (_plan(current, ward) for current in ward.sets))
    _write_requests(ward, folder)
    _write(folder, "RequestGroup", _request_groups(ward))
    return folder


def _write(folder: Path, kind: str, resources: Iterable[Json]) -> None:
    with (folder / f"{kind}.ndjson").open("wb") as file:
        for resource in resources:
            file.write(msgspec.json.encode({"resourceType": kind, **resource, **_TEST_DATA}) + b"\n")


def _concept(concept: Concept) -> Json:
    if concept.code is None:
        return {"text": concept.text}
    return {"coding": [{"system": concept.system, "code": concept.code, "display": concept.text}]}


def _code(item: Item) -> Json:
    return _concept(Concept(item.display, item.system, item.code))


def _is_stocked(number: int, item: Item) -> bool:
    """Whether orders refer to a Medication instead of giving a code, as some do on any real server."""
    return item.kind == "medication" and number % 3 == 0


def _dosage(dosage: Dosage) -> list[Json]:
    amount, unit = (dosage.dose or "").split()
    return [
        {
            "timing": {"code": _concept(dosage.frequency or Concept())},
            "route": _concept(dosage.route or Concept()),
            "doseAndRate": [{"doseQuantity": {"value": msgspec.Raw(amount), "unit": unit}}],
        }
    ]


def _subject(stay: Stay) -> Json:
    return {"subject": {"reference": f"Patient/{stay.patient}"}}


def _context(stay: Stay, part: str = "") -> Json:
    return _subject(stay) | {"encounter": {"reference": f"Encounter/{stay.id}{part}"}}


def _encounters(ward: Ward) -> Iterator[Json]:
    courses, admission = ward.courses, np.zeros(len(ward.stays))
    admitted = np.array([stay.admitted for stay in ward.stays])
    for part, code, start, end in (
        ("", "IMP", admission, courses.discharged),
        ("-emergency", "EMER", courses.arrived, admission),
        ("-intensive", "ACUTE", courses.intensive_from, courses.intensive_until),
    ):
        which = np.flatnonzero(~np.isnan(start))
        periods = (timestamps((admitted + edge)[which]) for edge in (start, end))
        for number, first, last in zip(which, *periods, strict=True):
            stay = ward.stays[number]
            yield {
                "id": stay.id + part,
                "status": "finished",
                "class": {"system": f"{_HL7}/v3-ActCode", "code": code},
                **_subject(stay),
                "period": {"start": first, "end": last},
            } | (
                {"partOf": _context(stay)["encounter"]}
                if part
                else {"serviceType": _concept(stay.services[0])}
            )


def _conditions(ward: Ward) -> Iterator[Json]:
    category = [{"coding": [{"system": f"{_HL7}/condition-category", "code": "encounter-diagnosis"}]}]
    for stay in ward.stays:
        for rank, diagnosis in enumerate(stay.diagnoses, 1):
            yield {
                "id": f"{stay.id}-{rank}",
                "category": category,
                "code": _concept(diagnosis),
                **_context(stay),
            }


def _plan(current: WardSet, ward: Ward) -> Json:
    sections: defaultdict[str, list[Json]] = defaultdict(list)
    for line in current.lines:
        item = ward.items[line.item]
        sections["" if line.one_of else line.section].append(
            {"title": item.display, "precheckBehavior": "yes" if line.on else "no"}
            | ({"requiredBehavior": "must"} if line.required else {})
            | {"definitionCanonical": f"#{item.code}"}
        )
    groups = [
        {
            "title": title or "Choose one",
            "groupingBehavior": "visual-group" if title else "logical-group",
            "selectionBehavior": "any" if title else "at-most-one",
            "action": actions,
        }
        for title, actions in sections.items()
    ]
    return {
        "id": slug(current.title),
        "contained": [_activity(line, ward) for line in current.lines],
        "url": current.url,
        "version": current.version,
        "name": slug(current.title).title().replace("-", ""),
        "title": current.title,
        "type": {"coding": [{"system": f"{_HL7}/plan-definition-type", "code": "order-set"}]},
        "status": "active",
        "description": "An order set of a simulated ward. Not for the care of patients.",
        "action": groups + ([{"title": current.advice}] if current.advice else []),
    }


def _activity(line: WardLine, ward: Ward) -> Json:
    item = ward.items[line.item]
    activity = {"resourceType": "ActivityDefinition", "id": item.code, "status": "active"}
    if line.dosage == ABSENT:
        what: Json = {"code": _code(item)}
    else:
        what = {"productCodeableConcept": _code(item), "dosage": _dosage(ward.dosages[line.dosage])}
    return activity | {"kind": _REQUESTS[item.kind], "intent": "order"} | what


def _canonical(current: WardSet) -> Json:
    return {"instantiatesCanonical": [f"{current.url}|{current.version}"]}


def _members(members: Json) -> str:
    """Part of a JSON object. Encoding each part once, not once an order, makes millions quick to write."""
    return "," + msgspec.json.encode(members).decode()[1:-1]


def _request_members(number: int, item: Item) -> str:
    what: Json = {"code" if item.kind == "service" else "medicationCodeableConcept": _code(item)}
    if _is_stocked(number, item):
        what = {"medicationReference": {"reference": f"Medication/{item.code}"}}
    return _members(_TEST_DATA | {"status": "completed", "intent": "order"} | what)


def _write_requests(ward: Ward, folder: Path) -> None:
    orders, courses = ward.orders, ward.courses
    kinds = [_REQUESTS[item.kind] for item in ward.items]
    items = [_request_members(number, item) for number, item in enumerate(ward.items)]
    contexts = [_members(_context(s, part)) for s in ward.stays for part in ("", "-emergency", "-intensive")]
    # The last of each list is what ABSENT picks.
    sets = [*(_members(_canonical(current)) for current in ward.sets), ""]
    dosages = [*(_members({"dosageInstruction": _dosage(dosage)}) for dosage in ward.dosages), ""]
    with (
        (folder / "MedicationRequest.ndjson").open("w", encoding="utf-8", newline="") as medications,
        (folder / "ServiceRequest.ndjson").open("w", encoding="utf-8", newline="") as services,
    ):
        for part, times in ward.batches():
            stay, seconds = orders.stay[part], orders.seconds[part]
            intensive = (seconds >= courses.intensive_from[stay]) & (seconds < courses.intensive_until[stay])
            columns = (
                np.arange(part.start, part.stop),
                orders.item[part],
                3 * stay + (seconds < 0) + 2 * intensive,
                np.where(ward.signed_with[part] == ABSENT, orders.order_set[part], ABSENT),
                orders.dosage[part],
            )
            for time, number, item, context, named, dosage in zip(
                times, *map(np.ndarray.tolist, columns), strict=True
            ):
                (services if dosage == ABSENT else medications).write(
                    f'{{"resourceType":"{kinds[item]}","id":"order-{number}"{items[item]},"authoredOn":"{time}"'
                    f"{contexts[context]}{sets[named]}{dosages[dosage]}}}\n"
                )


def _request_groups(ward: Ward) -> Iterator[Json]:
    grouped = np.flatnonzero(ward.signed_with != ABSENT)
    grouped = grouped[np.argsort(ward.signed_with[grouped], kind="stable")]
    groups, starts = np.unique(ward.signed_with[grouped], return_index=True)
    for group, numbers in zip(groups, np.split(grouped, starts)[1:], strict=True):
        stay = ward.stays[ward.orders.stay[numbers[0]]]
        references = (f"{_REQUESTS[ward.items[ward.orders.item[n]].kind]}/order-{n}" for n in numbers)
        yield {
            "id": f"group-{group}",
            **_canonical(ward.sets[ward.orders.order_set[numbers[0]]]),
            "status": "completed",
            "intent": "order",
            **_context(stay),
            "authoredOn": timestamps(stay.admitted + ward.orders.seconds[numbers[:1]])[0],
            "action": [{"resource": {"reference": reference}} for reference in references],
        }
