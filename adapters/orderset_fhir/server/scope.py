"""What a job needs from a server, as searches that the server says it understands."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import quote

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from fhir_orderset.toolkit import read_text
from orderset_fhir.client.answers import objects
from orderset_fhir.client.client import Client
from orderset_fhir.server.links import ORDERS, patient_in

Form = dict[str, list[str]]

DATE_PARAMETERS = {"Encounter": "date", "MedicationRequest": "authoredon", "ServiceRequest": "authored"}
INCLUDE = "MedicationRequest:medication"
MARGIN_HOURS = 48
"""Covers times with no zone, which a server reads in its own, and dates with no time."""
ID = re.compile(r"[A-Za-z0-9_.-]*[A-Za-z0-9_-][A-Za-z0-9_.-]*")


@dataclass(frozen=True, repr=False)
class Query:
    kind: str
    filters: Form
    """What narrows the search. It is left out if the server refuses it."""
    patient: str | None = None


class Scope:
    def __init__(self, client: Client, settings: Settings, *, needs_sets: bool = False) -> None:
        self._client = client
        self._needs_sets = needs_sets or settings.revise > 0
        self._settings = settings
        self.dates = _date_range(settings)
        self.group = settings.group.removeprefix("Group/") if settings.group else None
        self.listed = _listed_patients(settings.patients) if settings.patients else None
        client.mask.add_ids(self.listed or ())
        if self.group and self.listed:
            raise InputError("Give either --group or --patients, not both.")
        if self.group and not ID.fullmatch(self.group):
            raise InputError("--group is not the id of a Group; expected letters, digits, - and . only.")
        signing = "RequestOrchestration" if client.fhir_version == "R5" else "RequestGroup"
        names = {"RequestGroup": signing}
        unwanted = {names.get(kind, kind) for kind in client.access.skip}
        if settings.current or "PlanDefinition" in unwanted:
            unwanted |= {"PlanDefinition", "ActivityDefinition"}
        every = (
            "Encounter",
            *ORDERS,
            "Condition",
            signing,
            "Medication",
            "PlanDefinition",
            "ActivityDefinition",
        )
        self.wanted = [kind for kind in every if kind not in unwanted]
        self.kinds = [kind for kind in self.wanted if client.capabilities.serves(kind)]
        self.orders = [kind for kind in self.kinds if kind in ORDERS]
        self.beside_orders = [kind for kind in self.kinds if kind in ("Condition", signing)]

    def is_required(self, kind: str) -> bool:
        """Whether the sets would be wrong without the type, and not just the report on them poorer."""
        if kind == "Condition":
            by_diagnosis = any(rule.diagnosis or rule.value_set for rule in self._settings.cohorts)
            return by_diagnosis or self._settings.split_by == "diagnosis"
        if kind in ("PlanDefinition", "ActivityDefinition"):
            return self._needs_sets
        return kind in ("Encounter", *ORDERS, "Medication")

    def narrows(self, kind: str) -> bool:
        return self._client.capabilities.searches_by(kind, DATE_PARAMETERS.get(kind, ""))

    def filters(self, kind: str) -> list[Form]:
        """The filters whose results, taken together, hold all that is needed of the type."""
        if kind == "PlanDefinition":
            return [{"status": ["active"]}]
        if not (self.dates and self.narrows(kind)):
            return [{}]
        return [{DATE_PARAMETERS[kind]: self.dates}]

    def queries(self, kinds: list[str], patient: str | None = None) -> list[Query]:
        return [Query(kind, form, patient) for kind in kinds for form in self.filters(kind)]

    def urls(self, query: Query) -> list[str]:
        """The search, from its fullest form to its plainest, since servers refuse what they do not know."""
        capabilities = self._client.capabilities
        plain = {"patient": [query.patient]} if query.patient else {}
        paged = {**plain, "_count": [str(self._client.access.page_size)]}
        fullest = {**paged, **query.filters}
        # Included Medications come again on every page, so batches by id are cheaper where they work.
        by_id = capabilities.searches_by("Medication", "_id") or "Medication" not in self.kinds
        if query.kind == "MedicationRequest" and not by_id and capabilities.includes(query.kind, INCLUDE):
            fullest["_include"] = [INCLUDE]
        return [self._client.url(query.kind, form) for form in (fullest, paged, plain)]

    def patients(self) -> frozenset[str] | None:
        """The patients of the list or the Group; None where the job names neither."""
        if not self.group:
            return self.listed
        answer = self._client.request("GET", f"Group/{quote(self.group)}", allow=(404, 410))
        if answer.status != 200:
            raise self._client.transport.refusal(answer, "check the id given as --group")
        members = [m.get("entity") for m in objects(answer.json().get("member")) if not m.get("inactive")]
        patients = [patient_in(member) for member in members]
        if not patients or None in patients:
            raise InputError(
                "The Group lists no patients, or has members that are not references to a Patient; "
                "use --pull export, or list the patients in a file for --patients."
            )
        self._client.mask.add_ids(filter(None, patients))
        return frozenset(filter(None, patients))


def _date_range(settings: Settings) -> list[str]:
    """Search values that take in every admission in the window, and every order in its intervals."""
    start, end = settings.admissions
    first, last = settings.hours
    before, after = min(first, 0) - MARGIN_HOURS, max(last, 0) + MARGIN_HOURS
    bounds = [_bound("ge", start, before), _bound("lt", end, after)]
    return [bound for bound in bounds if bound]


def _bound(prefix: str, moment: datetime | None, hours: float) -> str | None:
    if moment is None:
        return None
    try:
        shifted = moment.astimezone(UTC) + timedelta(hours=hours)
    except OverflowError:
        return None
    return f"{prefix}{shifted.replace(tzinfo=None).isoformat(timespec='seconds')}Z"


def _listed_patients(path: Path) -> frozenset[str]:
    patients: set[str] = set()
    for number, line in enumerate(read_text(path).splitlines(), 1):
        name = line.strip().rstrip(",;").strip("\"' ").removeprefix("Patient/")
        is_header = not patients and re.fullmatch(r"(?i)(patients?|(patient[ _]?)?ids?)", name)
        if not name or name.startswith("#") or is_header:
            continue
        if not ID.fullmatch(name):
            raise InputError(f"{path}, line {number}: expected one patient's FHIR id and nothing else.")
        patients.add(name)
    if not patients:
        raise InputError(f"{path} lists no patients; expected one FHIR id a line.")
    return frozenset(patients)
