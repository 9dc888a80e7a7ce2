"""Small FHIR resources, and an extract in a form that is easy to compare."""

import json
from datetime import UTC, datetime, timedelta

from fhir_orderset.records import ABSENT
from fhir_orderset.settings import Settings
from orderset_fhir.files import FileSource

ADMITTED = datetime(2024, 3, 5, 12, tzinfo=UTC)
RXNORM = "http://www.nlm.nih.gov/research/umls/rxnorm"
LOCAL = "https://hospital.example/codes"


def at(hours):
    return (ADMITTED + timedelta(hours=hours)).isoformat()


def ref(reference):
    return {"reference": reference}


def coded(code, system=LOCAL, display=None, text=None):
    coding = {"system": system, "code": code} | ({"display": display} if display else {})
    return {"coding": [coding]} | ({"text": text} if text else {})


def resource(resource_type, id_, fields):
    """A field given as None is left out."""
    whole = {"resourceType": resource_type, "id": id_} | fields
    return {name: value for name, value in whole.items() if value is not None}


def encounter(id_="stay", code="IMP", start=0, end=48, patient="ann", **fields):
    period = {"start": at(start)} | ({} if end is None else {"end": at(end)})
    usual = {"status": "finished", "class": {"code": code}, "subject": ref(f"Patient/{patient}")}
    return resource("Encounter", id_, usual | {"period": period} | fields)


def _request(resource_type, id_, hours, fields):
    usual = {"status": "active", "intent": "order", "authoredOn": at(hours)}
    context = {"subject": ref("Patient/ann"), "encounter": ref("Encounter/stay")}
    return resource(resource_type, id_, usual | context | fields)


def service(id_, hours=1, **fields):
    """Unless it is given a code, it orders the item named as its id."""
    return _request("ServiceRequest", id_, hours, {"code": coded(id_)} | fields)


def drug(id_, concept=None, hours=1, **fields):
    return _request("MedicationRequest", id_, hours, {"medicationCodeableConcept": concept} | fields)


def medication(id_, code=None, **fields):
    return resource("Medication", id_, {"code": code} | fields)


def bundle(*resources):
    return {"resourceType": "Bundle", "type": "collection", "entry": [{"resource": r} for r in resources]}


def ndjson(resources):
    return "".join(json.dumps(each, ensure_ascii=False) + "\n" for each in resources)


def read(path, **settings):
    extract = FileSource().read(str(path), Settings(**settings), path.parent / "workspace")
    assert extract.orders_read == len(extract.orders) + extract.dropped.total()
    assert len({item.key for item in extract.items}) == len(extract.items)
    return extract


def read_resources(folder, *resources, **settings):
    path = folder / "data.ndjson"
    path.write_text(ndjson(resources), "utf-8")
    return read(path, **settings)


def placed(extract):
    """Each order's stay, item code and hour."""
    orders = extract.orders
    rows = zip(orders.stay, orders.item, orders.seconds.tolist(), strict=True)
    return sorted((extract.stays[s].id, extract.items[i].code, seconds / 3600) for s, i, seconds in rows)


def codes(extract):
    return sorted(code for _, code, _ in placed(extract))


def content(extract):
    """All that an extract says, apart from the order of its orders."""
    o = extract.orders
    rows = sorted(zip(*(c.tolist() for c in vars(o).values() if c is not None), strict=True))
    return rows, {name: value for name, value in vars(extract).items() if name != "orders"}


def sets_named(extract):
    rows = zip(extract.orders.item, extract.orders.order_set, strict=True)
    return {extract.items[i].code: None if n == ABSENT else extract.set_names[n] for i, n in rows}
