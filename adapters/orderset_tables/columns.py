"""The columns of each kind of table, and the names under which a header may give them."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from fhir_orderset.errors import InputError

# Each column's own name comes first, then these, in order of preference. Clarity's columns that end in _C
# hold numbers of categories, so only their _C_NAME forms are here.
OTHER_NAMES = {
    "encounter": "encounter id, encounter number, encounter no, enc id, encntr id, stay, stay id, visit, "
    "visit id, visit number, visit no, visit occurrence id, admission id, hadm id, csn, pat enc csn id, fin, "
    "pat enc csn, csn id, enc csn id, encounter csn, contact serial number, encounter key",
    "patient": "patient id, patient number, patient no, pat id, person id, subject, subject id, mrn, "
    "pat mrn id, pat mrn, patient key",
    "admitted": "admitted at, admitted time, admit datetime, admission datetime, admit dttm, admit dt tm, "
    "admit time, admission time, hosp admsn time, admission, encounter start, visit start datetime, "
    "hosp admsn dttm, hospital admission time, admission dttm, admission instant, adm date time, "
    "inp adm date, reg dt tm, inpatient admit dt tm",
    "admitted_date": "admitted on, admit date, admission date, date admitted, date of admission, "
    "hosp admsn date",
    "ordered": "ordered at, ordered time, order datetime, ordered datetime, order dttm, order dt tm, "
    "orig order dt tm, order inst, order time, order timestamp, time ordered, authored on, authored, "
    "ordering time, ordering dttm, ordered dttm, order instant, ordered instant",
    "ordered_date": "ordered on, order date, ordering date, date ordered",
    "minutes": "minutes from admission, minutes since admission, minutes after admission, offset minutes",
    "hours": "hours from admission, hours since admission, hours after admission, offset hours",
    "code": "item code, order code, orderable code, item id, orderable id, catalog cd, item, orderable",
    "medication_code": "medication id, med id, med code, drug code, drug id, erx id, rxnorm, rxcui, ndc",
    "service_code": "proc id, procedure id, proc code, procedure code, eap id, lab code, test code",
    "system": "code system, coding system, item system",
    "display": "display name, item name, order name, orderable name, order description, description, "
    "order mnemonic",
    "medication_name": "med name, drug name, medication id medication name, medication, drug",
    "service_name": "proc name, procedure name, proc id proc name, procedure, lab name, test name",
    "type": "order type, item type, kind, order type c name, order type name, catalog type",
    "cohort": "cohort name",
    "service": "hospital service, specialty, hosp serv c name, hosp serv name, hosp serv, hosp service, "
    "med service",
    "encounter_class": "patient class, pat class, adt pat class c name, adt pat class name, adt pat class, "
    "encntr type",
    "diagnosis": "diagnoses, diagnosis code, diagnosis codes, icd code, icd10 code, icd10, dx code, "
    "current icd10 list",
    "diagnosis_system": "icd version",
    "diagnosis_name": "dx name",
    "order_set": "order set name, order set title, order set id, set, set name, smartset, powerplan, "
    "smartset name, protocol name, prl orderset id",
    "clinician": "clinician id, ordering clinician, ordering provider, ordering provider id, "
    "order provider id, ordering prov id, ord prov id, ordered by, prescriber, authrzing prov id, "
    "authorizing provider, provider, provider id, prov id, ord creatr user id",
    "role": "clinician role, provider role, provider type, prov type",
    "dose": "dosage, dose amount, hv discrete dose",
    "dose_unit": "dose units, hv dose unit c name, hv dose unit name, hv dose unit, dose unit name, dose uom",
    "route": "route of administration, med route c name, med route name, med route, route name",
    "frequency": "freq, freq name, frequency name, hv discr freq id freq name, hv discr freq",
    "as_needed": "prn, prn yn, is prn, prn flag, prn ind",
    "prn_reason": "as needed reason, as needed for",
    "reason": "indication",
    "rate": "infusion rate",
    "rate_unit": "rate units, infusion rate unit",
    "duration": "",
    "duration_unit": "duration units",
    "maximum": "max dose, maximum dose",
    "carrier": "is carrier, diluent",
    "order_id": "order med id",
    "default": "default state, preselected, prechecked, preticked, checked, ticked, selected",
    "required": "mandatory",
    "choice": "choice group, one of",
}

TIMES = ("admitted", "ordered")
OFFSETS = {"minutes": 60, "hours": 3600}
"""The columns that count from admission, with the seconds in their unit."""
CODES = ("code", "medication_code", "service_code")
ITEM_NAMES = ("display", "medication_name", "service_name")
TRAITS = ("cohort", "service", "encounter_class", "diagnosis", "diagnosis_system", "diagnosis_name")
DOSAGE = (
    *("dose", "dose_unit", "route", "frequency", "as_needed", "prn_reason", "reason"),
    *("rate", "rate_unit", "duration", "duration_unit", "maximum"),
)
CATALOGUED = "catalogued_name"
"""No header gives this column: it holds the names that a table of items gives."""
_OF_CURRENT_SETS = ("default", "required", "choice")
_OF_STAYS = ("encounter", "patient", "admitted", "admitted_date", *TRAITS)


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A header name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


NAMES = {
    column: [plain(column), *filter(None, map(plain, names.split(",")))]
    for column, names in OTHER_NAMES.items()
}


def own(name: str) -> str:
    """The key of a column that the config names by its header alone, as in a filter."""
    return f":{plain(name)}"


@dataclass(frozen=True)
class Layout:
    """One kind of table."""

    holds: str
    columns: tuple[str, ...]
    """Those to find by their usual names."""
    required: tuple[tuple[str, ...], ...]
    """A header must have one column of each group."""
    excluded: tuple[str, ...] = ()
    """Columns that show a table to be of another kind."""


ORDERS = Layout(
    "orders",
    tuple(column for column in OTHER_NAMES if column not in _OF_CURRENT_SETS),
    required=(("encounter",), ("ordered", *OFFSETS), CODES),
)
STAYS = Layout("stays", _OF_STAYS, required=(("encounter",),))
DETAILS = Layout("details", _OF_STAYS, required=(("encounter",),))
CURRENT_SETS = Layout(
    "current sets",
    ("order_set", "code", "default", "system", "display", "type", "required", "choice"),
    required=(("order_set",), ("code",), ("default",)),
)
_OF_ORDERS = ("ordered", "ordered_date", *CODES, "medication_name", "service_name", "dose", "route")
ANY = (
    ORDERS,
    CURRENT_SETS,
    Layout("stays", _OF_STAYS, (("encounter",), ("admitted",)), excluded=_OF_ORDERS),
    Layout("details", _OF_STAYS, (("encounter",), TRAITS), excluded=_OF_ORDERS),
)
"""What a file of a folder may turn out to be, where the config does not say."""


def by_column(mapping: Mapping[str, str]) -> dict[str, str]:
    """The config's mapping. People write it either way round, and both are clear."""
    columns = {plain(column): column for column in OTHER_NAMES}
    mapped = {}
    for left, right in mapping.items():
        column, name = (left, right) if plain(left) in columns else (right, left)
        if plain(column) not in columns:
            raise InputError(f"[columns] names {left!r}; expected one of {', '.join(OTHER_NAMES)}.")
        mapped[columns[plain(column)]] = name
    return mapped
