"""The ward's orders, as requests and the RequestGroups that hold some of them."""

from collections.abc import Iterator
from pathlib import Path

import msgspec
import numpy as np

from fhir_orderset.records import ABSENT, Item
from fhir_orderset.ward import Ward, WardSet, timestamps
from orderset_fhir.ward.elements import (
    REQUESTS,
    TEST_DATA,
    Json,
    context_of,
    instructions,
    item_code,
)


def write_requests(ward: Ward, folder: Path) -> None:
    orders, courses = ward.orders, ward.courses
    kinds = [REQUESTS[item.kind] for item in ward.items]
    items = [_request_members(number, item) for number, item in enumerate(ward.items)]
    contexts = [
        _members(context_of(s, part)) for s in ward.stays for part in ("", "-emergency", "-intensive")
    ]
    # The last of each list is what ABSENT picks.
    sets = [*(_members(_canonical(current)) for current in ward.sets), ""]
    dosages = [*(_members({"dosageInstruction": instructions(dosage)}) for dosage in ward.dosages), ""]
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


def request_groups(ward: Ward) -> Iterator[Json]:
    grouped = np.flatnonzero(ward.signed_with != ABSENT)
    grouped = grouped[np.argsort(ward.signed_with[grouped], kind="stable")]
    groups, starts = np.unique(ward.signed_with[grouped], return_index=True)
    for group, numbers in zip(groups, np.split(grouped, starts)[1:], strict=True):
        stay = ward.stays[ward.orders.stay[numbers[0]]]
        references = (f"{REQUESTS[ward.items[ward.orders.item[n]].kind]}/order-{n}" for n in numbers)
        yield {
            "id": f"group-{group}",
            **_canonical(ward.sets[ward.orders.order_set[numbers[0]]]),
            "status": "completed",
            "intent": "order",
            **context_of(stay),
            "authoredOn": timestamps(stay.admitted + ward.orders.seconds[numbers[:1]])[0],
            "action": [{"resource": {"reference": reference}} for reference in references],
        }


def is_stocked(number: int, item: Item) -> bool:
    """Whether orders refer to a Medication instead of giving a code, as some do on any real server."""
    return item.kind == "medication" and number % 3 == 0


def _canonical(current: WardSet) -> Json:
    return {"instantiatesCanonical": [f"{current.url}|{current.version}"]}


def _members(members: Json) -> str:
    """Part of a JSON object. Encoding each part once, not once an order, makes millions quick to write."""
    return "," + msgspec.json.encode(members).decode()[1:-1]


def _request_members(number: int, item: Item) -> str:
    what: Json = {"code" if item.kind == "service" else "medicationCodeableConcept": item_code(item)}
    if is_stocked(number, item):
        what = {"medicationReference": {"reference": f"Medication/{item.code}"}}
    return _members(TEST_DATA | {"status": "completed", "intent": "order"} | what)
