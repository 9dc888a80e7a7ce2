"""Damaged FHIR is read rightly or refused with its place. The `json` module says what is right.

python -m tests.fhir_orders.fuzz ROUNDS [SEED]
"""

import json
import logging
import random
import re
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

from fhir_orderset.errors import InputError
from tests.fhir_orders.resources import (
    RXNORM,
    at,
    bundle,
    coded,
    content,
    drug,
    encounter,
    medication,
    ndjson,
    read,
    ref,
    resource,
    service,
)

MOST_BYTES = 4 << 30
ORDERS = ("MedicationRequest", "ServiceRequest")
VISIT = [{"system": "urn:visit", "value": "1", "type": coded("VN")}]
DOSAGE = {
    "route": coded("PO"),
    "timing": {"repeat": {"frequency": 2, "period": 1, "periodUnit": "d", "boundsPeriod": {"start": at(2)}}},
    "doseAndRate": [{"doseQuantity": {"value": 5, "unit": "mg"}}],
}
CHOICE = {
    "selectionBehavior": "any",
    "action": [{"resource": ref(r)} for r in ("#in", "ServiceRequest/option")],
}
HOSPITAL = [
    encounter(identifier=VISIT, type=[{"text": "Inpatient"}], diagnosis=[{"condition": ref("Condition/c")}]),
    encounter("ward", start=2, identifier=VISIT, serviceType=coded("MED")),
    encounter("door", "EMER", -3, 0, hospitalization={}, partOf=ref("Encounter/stay")),
    resource("Condition", "c", {"code": coded("J45"), "encounter": ref("Encounter/ward")}),
    resource("PractitionerRole", "r", {"practitioner": ref("Practitioner/p"), "code": [coded("doctor")]}),
    medication("tablet", coded("7", RXNORM, "Morphine"), form={"text": "Tablet"}),
    medication("vial", coded("7", RXNORM, "Morphine", "Morphine injection")),
    medication("mix", ingredient=[{"itemReference": ref("Medication/vial")}, {"item": coded("saline")}]),
    *(drug(m, medicationReference=ref(f"Medication/{m}")) for m in ("tablet", "vial", "mix")),
    drug("far", medicationReference=ref("https://x.example/Medication/vial") | {"display": "Zinc"}),
    drug("dosed", coded("9", display="Other", text="Honey"), authoredOn=None, dosageInstruction=[DOSAGE]),
    service("parent", requester=ref("PractitionerRole/r"), meta={"lastUpdated": at(1)}),
    service("child", basedOn=[ref("ServiceRequest/parent")], encounter={"identifier": VISIT[0]}),
    service("option", intent="option", requester=ref("#p"), contained=[resource("Practitioner", "p", {})]),
    resource(
        "RequestGroup",
        "g",
        {"intent": "order", "authoredOn": at(3), "instantiatesCanonical": ["urn:set|1"]}
        | {"contained": [service("in", intent="option", authoredOn=None)], "action": [CHOICE]},
    ),
    {"resourceType": "Bundle", "entry": [{"request": {"method": "DELETE", "url": "MedicationRequest/far"}}]},
]
ODD_TIMES = ["0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-14:00", "0001-01-01T00:00", "2024-02-30"]
ODD_TEXTS = ["", " ", "#", "|", "/", "\0", "9" * 999, *ODD_TIMES]
ODD_VALUES = [None, True, -1, 1e308, [], {}, [None], [[]], [{}], {"reference": 1}, *ODD_TEXTS]
JUNK = [b"", b"\xef\xbb\xbf", b"null", *(bytes([byte]) for byte in b'\n"{}[],:\\\0\xff1')]


def places(value):
    """Every container in the value, with each of its keys."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def values_in(data):
    """The JSON values that follow one another in the bytes, or None if they are not that."""
    text = data.decode("utf-8", "replace").replace("\n\ufeff", "\n").removeprefix("\ufeff")
    values, at_ = [], 0
    while (at_ := re.compile(r"[ \t\r\n]*").match(text, at_).end()) < len(text):
        try:
            value, at_ = json.JSONDecoder().raw_decode(text, at_)
        except ValueError:
            return None
        values.append(value)
    return values


def orders_in(value, holder=None):
    """A name for each order, by which its copies are told."""
    if isinstance(value, list):
        return [name for each in value for name in orders_in(each, holder)]
    kind = value.get("resourceType") if isinstance(value, dict) else None
    if kind in ORDERS:
        return [(holder, kind, value.get("id") or (holder or object()))]
    if kind == "Bundle" and not holder:
        return orders_in([entry.get("resource") for entry in value.get("entry") or ()])
    if kind == "RequestGroup" and not holder:
        return orders_in(value.get("contained") or [], value.get("id") or json.dumps(value))
    return []


def assert_read_rightly_or_refused(path, data):
    """Returns whether it was read."""
    path.write_bytes(data)
    try:
        extract = read(path, timezone="UTC")
    except InputError as error:
        message = str(error)
    else:
        values = values_in(data)
        assert values is not None, "what is not JSON was read"
        assert extract.orders_read == len(set(orders_in(values)))
        path.write_text("".join(f"{json.dumps(value)}\n" for value in values))
        assert content(extract) == content(read(path, timezone="UTC"))
        return True
    place = re.search(rf"{re.escape(path.name)}, line (\d+): ", message)
    assert (place and int(place[1]) <= data.count(b"\n") + 1) or "has a time of day" in message, message
    return False


def is_json(text):
    try:
        json.loads(text)
    except ValueError:
        return False
    return True


def assert_each_line_is_read_or_counted(path, data):
    """A line is skipped just if it is refused by itself, and the others give what they give alone."""

    def skipping(lines):
        path.write_bytes(b"\n".join(lines))
        return read(path, timezone="UTC", skip_bad_lines=True)

    intact = set(ndjson(HOSPITAL).encode().split(b"\n"))
    lines = [b'{"resourceType": "Basic"}', *data.split(b"\n")]
    faults = {line: skipping([lines[0], line]).skipped_lines for line in lines if line not in intact}
    sound = [line for line in lines if not faults.get(line)]
    whole, rest = skipping(lines), skipping(sound)
    for n, (one, other) in enumerate(pairwise(lines)):
        if faults.get(one) and faults.get(other) and is_json(one + b"\n" + other):
            # A line end fell between two of a line's tokens, so the halves may be read as one.
            joined = skipping([*lines[:n], one + other, *lines[n + 2 :]])
            if content(whole) == content(joined):
                return
    assert (whole.skipped_lines, rest.skipped_lines) == (sum(faults.get(line, 0) for line in lines), 0)
    # An array or a Bundle loses only its bad members.
    if not any(count and (line.startswith(b"[") or b'"Bundle"' in line) for line, count in faults.items()):
        assert whole.orders_read == len(set(orders_in(values_in(b"\n".join(sound)))))
        whole.skipped_lines = 0
        assert content(whole) == content(rest)


def damaged(chance):
    resources = json.loads(json.dumps(HOSPITAL))
    for _ in range(chance.randrange(4)):
        spots = list(places(resources))
        (container, key), (other, other_key) = chance.choice(spots), chance.choice(spots)
        container[key] = json.loads(json.dumps(chance.choice([chance.choice(ODD_VALUES), other[other_key]])))
    is_document = chance.random() < 0.25
    data = (json.dumps(bundle(*resources), indent=1) if is_document else ndjson(resources)).encode()
    if chance.random() < 0.5:
        at_ = chance.randrange(len(data))
        data = data[:at_] + chance.choice(JUNK) + data[at_ + chance.choice([0, 1, 1, 9, 300]) :]
    return data, is_document


def tangles(size):
    """Inputs that are small, and would take a reader that follows every path for ever."""
    names = [f"m{n}" for n in range(size)]

    def mixtures(prefix, parts):
        return [medication(n, ingredient=[{"itemReference": ref(prefix + p)} for p in parts]) for n in names]

    yield [drug("a", medicationReference=ref("#m0"), contained=mixtures("#", names))]
    layers = [
        medication(f"{n}", ingredient=[{"itemReference": ref(f"Medication/{n + 1}")}] * size)
        for n in range(4)
    ]
    yield [*layers, medication("4", coded("a")), drug("a", medicationReference=ref("Medication/0"))]
    actions = [{"resource": ref(f"#{name}")} for name in names]
    inner = [resource("RequestGroup", name, {"action": actions}) for name in names]
    yield [resource("RequestGroup", "g", {"contained": inner, "action": actions})]
    yield [encounter(f"e{n}", start=n, end=n + 9, identifier=[{"value": f"{n}"}]) for n in range(size * 40)]
    yield [drug(name, coded("1", text=f"{name} {'9' * 100_000}")) for name in names[:2]]


def fuzz(rounds, seed, folder):
    for resources in tangles(200):
        assert_read_rightly_or_refused(folder / "tangle.ndjson", ndjson([encounter(), *resources]).encode())
    accepted = 0
    for number in range(rounds):
        data, is_document = damaged(random.Random(f"{seed} {number}"))
        try:
            if assert_read_rightly_or_refused(folder / ("a.json" if is_document else "a.ndjson"), data):
                accepted += 1
            elif not is_document:
                assert_each_line_is_read_or_counted(folder / "a.ndjson", data)
        except Exception as error:
            error.add_note(f"In round {number} of seed {seed}.")
            raise
    print(f"{accepted} read and {rounds - accepted} refused")


def capped(seconds):
    import resource as limits

    limits.setrlimit(limits.RLIMIT_CPU, (seconds, seconds))
    limits.setrlimit(limits.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))


if __name__ == "__main__":
    count = int(sys.argv[1])
    logging.disable()
    if sys.platform == "linux":
        capped(60 + count // 10)
    with tempfile.TemporaryDirectory() as scratch:
        fuzz(count, "".join(sys.argv[2:]) or "0", Path(scratch))
