"""One small ward in each form of input, and a patient whose every field can hold a marker.

That patient has more stays than all the others together, so that their spelling is always the commonest.
"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from hashlib import sha256

from tests.command import current_sets, table
from tests.fhir_orders.resources import LOCAL, RXNORM, coded, ndjson, ref

OTHERS, OWN_STAYS = 6, 7
YEAR = 2031
_MARKER = re.compile(r"zq[a-p]{6}")


def marker(field):
    """Letters alone, so that it also passes for a unit, and short enough to survive in a title."""
    return "zq" + "".join(chr(97 + byte % 16) for byte in sha256(field.encode()).digest()[:6])


def markers_in(text):
    return set(_MARKER.findall(text.casefold())) | set(re.findall(rf"{YEAR}-\d\d", text))


@dataclass(frozen=True)
class Visit:
    number: int
    is_own: bool

    @property
    def id(self):
        return f"{marker('stay id')}{self.number}"

    @property
    def patient(self):
        return f"{marker('patient id')}{0 if self.is_own else self.number}"

    @property
    def clinician(self):
        return f"{marker('clinician id')}{9 if self.is_own else self.number % 3}"

    def at(self, hours):
        return (datetime(YEAR, 3, 1, 9, tzinfo=UTC) + timedelta(self.number * 3, hours * 3600)).isoformat()


VISITS = [Visit(number, number > OTHERS) for number in range(1, OTHERS + OWN_STAYS + 1)]
ROLE = coded("MD", display="Physician", text="Physician")
DOSAGE = {
    "text": "as directed",
    "patientInstruction": "with water",
    "additionalInstruction": [coded("food", display="with food")],
    "timing": {"code": coded("rounds", display="at rounds", text="at rounds")},
    "asNeededCodeableConcept": coded("pain", display="pain", text="pain"),
    "site": coded("arm", display="arm"),
    "route": coded("bc", display="by cheek", text="by cheek"),
    "method": coded("slow", display="slowly"),
    "doseAndRate": [{"doseQuantity": {"value": 2, "unit": "lozenge"}}],
}


def _fhir(visit):
    about = {"subject": ref(f"Patient/{visit.patient}") | {"display": "A patient"}}
    within = about | {"encounter": ref(f"Encounter/{visit.id}")}

    def resource(kind, name, **fields):
        return name, {"resourceType": kind, "id": f"{visit.id}-{name}", **fields}

    def order(kind, name, **fields):
        usual = {"status": "active", "intent": "order", "authoredOn": visit.at(0.5)}
        return resource(kind, name, **usual, **within, **{"requester": by} | fields)

    def drug(name, **fields):
        return order("MedicationRequest", name, **fields)

    by = ref(f"PractitionerRole/{visit.id}-role")
    morphine = coded("7052", RXNORM, "Morphine", "Morphine")
    parts = [
        {"itemCodeableConcept": coded("v", text="Vancomycin")},
        {"itemCodeableConcept": {"text": "Saline"}},
    ]
    yield resource(
        "Encounter",
        "stay",
        id=visit.id,
        status="finished",
        identifier=[{"system": LOCAL, "value": visit.id}],
        type=[coded("adm", display="Admission", text="Admission")],
        serviceType=coded("hep", display="Liver unit", text="Liver unit"),
        period={"start": visit.at(0), "end": visit.at(48)},
        **about | {"class": {"system": LOCAL, "code": "IMP", "display": "inpatient"}},
    )
    yield resource(
        "Condition", "condition", code=coded("k7", display="Cirrhosis", text="Cirrhosis"), **within
    )
    who = ref(f"Practitioner/{visit.clinician}") | {"display": "A doctor"}
    yield resource("PractitionerRole", "role", practitioner=who, code=[ROLE], specialty=[ROLE])
    yield drug(
        "inline",
        medicationCodeableConcept=morphine,
        dosageInstruction=[DOSAGE],
        note=[{"text": "a note"}],
        reasonCode=[{"text": "a reason"}],
        instantiatesCanonical=["Old"],
    )
    yield drug("named", medicationCodeableConcept={"text": "Senna"} | (coded("s") if visit.is_own else {}))
    inside = {
        "resourceType": "Medication",
        "id": "m",
        "code": coded("h", text="Heparin"),
        "form": {"text": "vial"},
    }
    yield drug("contained", medicationReference=ref("#m") | {"display": "Heparin"}, contained=[inside])
    yield drug("mixed", medicationReference=ref("#m"), contained=[inside | {"code": {}, "ingredient": parts}])
    yield resource("Medication", "made", code=coded("o", display="Ondansetron", text="Ondansetron"))
    yield drug("referring", medicationReference=ref(f"Medication/{visit.id}-made"))
    yield order("ServiceRequest", "test", code=coded("cbc", display="Blood count", text="Blood count"))
    if visit.is_own:
        yield drug("rare", medicationCodeableConcept=coded("r", text="Rifaximin"))


def _stay_row(visit):
    traits = {"cohort": "Liver", "service": "Liver unit", "encounter_class": "Inpatient", "diagnosis": "K7x"}
    names = {"diagnosis_system": LOCAL, "diagnosis_name": "Cirrhosis"}
    return {"encounter": visit.id, "patient": visit.patient, "admitted": visit.at(0)} | traits | names


def _order_rows(visit):
    usual = {
        "encounter": visit.id,
        "ordered": visit.at(0.5),
        "clinician": visit.clinician,
        "role": "Physician",
    }
    dosage = {"dose": "2", "dose_unit": "lozenge", "route": "by cheek", "frequency": "at rounds"}
    dosage |= {"as_needed": "Y", "prn_reason": "pain", "duration": "2 days", "maximum": "4 lozenge/24 h"}
    rest = {"system": LOCAL, "order_set": "Old", "comment": "a note"}
    yield "morphine", usual | {"code": "7052", "display": "Morphine", "type": "drug"} | dosage | rest
    yield (
        "heparin",
        usual | {"code": "h", "display": "Heparin", "type": "drug", "rate": "9", "rate_unit": "mL/h"},
    )
    yield "senna", usual | {"code": "0", "display": "Senna", "type": "drug"}
    yield "bisacodyl", usual | {"code": "0", "display": "Bisacodyl", "type": "drug"}
    yield "count", usual | {"code": "101", "display": "Blood count", "type": "lab"}
    yield "film", usual | {"code": "101", "display": "Chest film", "type": "imaging"}
    if visit.is_own:
        yield "rare", usual | {"code": "r", "display": "Rifaximin", "type": "drug"}


def _flat(visit):
    stay = _stay_row(visit)
    yield "stay", stay
    yield from _order_rows(visit)


def _omop(visit):
    who = {"person_id": visit.patient, "visit_occurrence_id": visit.id}
    times = {"visit_start_datetime": visit.at(0), "visit_end_datetime": visit.at(48)}
    yield "visit_occurrence", who | times | {"visit_concept_id": "9201", "visit_source_value": "ward"}
    condition = {
        "condition_concept_id": "700",
        "condition_source_value": "K7x",
        "condition_source_concept_id": "0",
    }
    yield "condition_occurrence", who | condition
    usual = who | {"drug_exposure_start_datetime": visit.at(0.5), "drug_type_concept_id": "32838"}
    usual |= {"route_source_value": "by cheek", "sig": "as directed", "provider_id": visit.clinician}
    drugs = [("500", "Senna"), ("7052", "Morphine"), ("0", "Heparin"), *[("9", "Rifaximin")] * visit.is_own]
    for concept, name in drugs:
        drug = {"drug_concept_id": concept, "drug_source_value": name, "drug_source_concept_id": "0"}
        yield f"drug_exposure {name}", usual | drug
    test = {"procedure_concept_id": "601", "procedure_source_value": "Blood count"}
    yield "procedure_occurrence", who | test | {"procedure_datetime": visit.at(0.5)}


def _write_fhir(folder, visits):
    (folder / "all.ndjson").write_text(ndjson(each for visit in visits for each in visit.values()), "utf-8")


def _write_flat(folder, visits):
    rows = [visit["stay"] | row for visit in visits for name, row in visit.items() if name != "stay"]
    return table(folder / "orders.csv", rows)


def _write_tables(folder, visits):
    table(folder / "admissions.csv", [visit["stay"] for visit in visits])
    rows = [row for visit in visits for name, row in visit.items() if name != "stay"]
    table(folder / "medications.csv", [row for row in rows if row["code"] != "101"])
    table(folder / "procedures.csv", [row for row in rows if row["code"] == "101"])


def _write_omop(folder, visits):
    for name in {name.split()[0] for name in visits[0]}:
        rows = [row for visit in visits for key, row in visit.items() if key.startswith(name)]
        table(folder / f"{name}.csv", rows)
    table(folder / "concept.csv", [{"concept_id": "500", "concept_name": "Senna 8.6 MG"}])


FORMS = {
    "fhir": (_fhir, _write_fhir),
    "flat": (_flat, _write_flat),
    "tables": (_flat, _write_tables),
    "omop": (_omop, _write_omop),
}


def _planted(value, path, change):
    if isinstance(value, dict | list):
        parts = value.items() if isinstance(value, dict) else enumerate(value)
        planted = {name: _planted(part, f"{path}.{name}", change) for name, part in parts}
        return planted if isinstance(value, dict) else list(planted.values())
    return change(path, value)


def fields(form):
    found = []
    _planted(dict(FORMS[form][0](VISITS[-1])), form, lambda path, _: found.append(path))
    return found


def write_ward(folder, form, marks):
    """`marks` says of some fields whether the marker is added to the value, or else replaces it."""

    def change(path, value):
        return value if path not in marks else f"{value} {marker(path)}" if marks[path] else marker(path)

    records, write = FORMS[form]
    visits = [dict(records(visit)) for visit in VISITS]
    folder.mkdir(parents=True, exist_ok=True)
    own = (
        _planted(each, form, change) if visit.is_own else each
        for visit, each in zip(VISITS, visits, strict=True)
    )
    return write(folder, list(own)) or folder


def write_current(path):
    """It lists an item that only the one patient has, so that the item must be shown."""
    return current_sets(path, Old=(["7052", "r", "Rifaximin", "9"], ["h"]))
