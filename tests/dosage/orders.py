"""FHIR dosage instructions, made to order, and what becomes of them."""

import json

import msgspec

from orderset_fhir.mapping.dosages import DosageFields, dosage
from tests.plans.results import drafted, line, proposed, result

UCUM = "http://unitsofmeasure.org"
SNOMED = "http://snomed.info/sct"
ORAL = {"route": {"coding": [{"system": SNOMED, "code": "26643006", "display": "Oral route"}]}}
IV = {"route": {"text": "IV"}}
PAIN = {"coding": [{"system": SNOMED, "code": "22253000", "display": "Pain (finding)"}]}
FOOD = {"coding": [{"system": SNOMED, "code": "311504000", "display": "With or after food"}]}


def quantity(value, unit="mg", code=None):
    return {"value": value, "unit": unit} | ({"system": UCUM, "code": code} if code else {})


def ratio(value, unit, hours):
    return {"numerator": quantity(value, unit), "denominator": quantity(hours, "h")}


def entry(value, unit="mg", kind=None, **more):
    typed = {"type": {"coding": [{"code": kind}]}} if kind else {}
    return {"doseQuantity": quantity(value, unit)} | typed | more


def dose(value, unit="mg", **more):
    return {"doseAndRate": [entry(value, unit, **more)]}


def repeat(code=None, **parts):
    return {"timing": {"repeat": parts} | ({"code": {"text": code}} if code else {})}


def daily(**more):
    return repeat(**{"frequency": 1, "period": 1, "periodUnit": "d"} | more)


def named(code):
    return {"timing": {"code": {"text": code}}}


def read(*instructions):
    return dosage(msgspec.json.decode(json.dumps([instructions]), type=DosageFields, strict=False))


def in_draft(found, release="R4"):
    draft = drafted(result(proposed("s", [line("a", dosage=found)])), fhir_version=release)["s"]
    return draft["contained"][0].get("dosage", [])


AWKWARD = [
    ("15 mg, oral, every Monday", [dose(15) | ORAL | daily(dayOfWeek=["mon"])]),
    ("250 mL at 9 mL/hour, intravenous", [dose(250, "mL", rateQuantity=quantity(9, "mL/h")) | IV]),
    ("500 mL/2 hours, intravenous", [{"doseAndRate": [{"rateRatio": ratio(500, "mL", 2)}]} | IV]),
    ("5 mcg/kg/minute, continuously", [dose(5, "ug/kg/min") | named("Continuous")]),
    ("0.2 units/kg", [{"doseAndRate": [entry(16, "U", "calculated"), entry(0.2, "U/kg", "ordered")]}]),
    (
        "100 mg/m2 over 30 minutes, intravenous",
        [dose(100, "mg/m2") | IV | repeat(duration=30, durationUnit="min")],
    ),
    (
        "10 mg, oral, daily in the morning; and 5 mg, oral, daily in the evening",
        [dose(10) | ORAL | daily(when=["MORN"]), dose(5) | ORAL | daily(when=["EVE"])],
    ),
    (
        "40 mg, daily, for 3 days; then 20 mg, daily, for 4 days",
        [
            dose(20) | daily(boundsPeriod={"start": "2024-03-04", "end": "2024-03-07"}) | {"sequence": 20},
            dose(40) | daily(boundsDuration=quantity(3, "days", "d")) | {"sequence": 10},
        ],
    ),
    (
        "1 g, every 4-6 hours as needed for Pain, at most 1 g a dose, at most 3 g in 24 hours",
        [
            dose(1, "GM")
            | named("q4-6h")
            | {"asNeededCodeableConcept": PAIN, "maxDosePerPeriod": ratio(3, "g", 24)}
            | {"maxDosePerAdministration": quantity(1, "g")}
        ],
    ),
    ("1 g, as needed for Pain or fever", [dose(1, "g") | {"asNeededFor": [PAIN, {"text": "fever"}]}]),
    (
        "1-2 tablets, twice daily at 08:00 and 20:00, With or after food",
        [
            {"doseAndRate": [{"doseRange": {"low": quantity(1, "TAB"), "high": quantity(2, "TAB")}}]}
            | daily(frequency=2, timeOfDay=["20:00:00", "08:00:00"])
            | {"additionalInstruction": [FOOD]}
        ],
    ),
    ("2 mg, once and may repeat once", [dose(2) | named("ONCE MR1")]),
    ("5 international units", [{"doseAndRate": [{"doseQuantity": quantity(5, "Units", "[iU]")}]}]),
    ("2 mg, every 4 hours as needed for pain", [dose(2) | named("Q4H PRN pain")]),
    ("1 Hub, POST HD", [dose(1, "Hub") | named("POST HD")]),
    ("0.00005 mg, daily at bedtime at 21:00", [dose("0.00005") | named("QHS (2100)")]),
]
