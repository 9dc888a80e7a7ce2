"""The files of the ward."""

from collections.abc import Iterable
from pathlib import Path

import msgspec

from fhir_orderset.ward import Ward
from orderset_fhir.ward.elements import (
    TEST_DATA,
    Json,
    item_code,
)
from orderset_fhir.ward.orders import is_stocked, request_groups, write_requests
from orderset_fhir.ward.plans import plan_definition
from orderset_fhir.ward.stays import conditions, encounters

GROUP = "simulated-ward"
"""The id of the Group of all patients."""


def write_ward(ward: Ward, folder: Path) -> Path:
    """References never form a cycle: each resource refers only to those written before it."""
    folder.mkdir(parents=True, exist_ok=True)
    patients = list(dict.fromkeys(stay.patient for stay in ward.stays))
    members = [{"entity": {"reference": f"Patient/{patient}"}} for patient in patients]
    _write(folder, "Patient", ({"id": patient, "active": True} for patient in patients))
    _write(folder, "Group", [{"id": GROUP, "type": "person", "actual": True, "member": members}])
    _write(folder, "Encounter", encounters(ward))
    _write(folder, "Condition", conditions(ward))
    stocked = (item for number, item in enumerate(ward.items) if is_stocked(number, item))
    _write(folder, "Medication", ({"id": item.code, "code": item_code(item)} for item in stocked))
    _write(folder, "PlanDefinition", (plan_definition(current, ward) for current in ward.sets))
    write_requests(ward, folder)
    _write(folder, "RequestGroup", request_groups(ward))
    return folder


def _write(folder: Path, kind: str, resources: Iterable[Json]) -> None:
    with (folder / f"{kind}.ndjson").open("wb") as file:
        for resource in resources:
            file.write(msgspec.json.encode({"resourceType": kind, **resource, **TEST_DATA}) + b"\n")
