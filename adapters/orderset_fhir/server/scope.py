"""What a job needs from a server, and the searches that narrow a pull to it."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import parse_qs, quote

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from fhir_orderset.toolkit import read_text
from orderset_fhir.client.answers import objects
from orderset_fhir.client.client import Client
from orderset_fhir.server.links import DEFINITIONS, ORDERS, id_in

Filters = dict[str, list[str]]

DATE_PARAMETERS = {"Encounter": "date", "MedicationRequest": "authoredon", "ServiceRequest": "authored"}
ROLE = "PractitionerRole"
PLAN_STATUSES = ("active", "retired")
"""A retired version may be the one that last year's orders name, or that an active set includes."""
MARGIN_HOURS = 48
"""Covers times with no zone, which a server reads in its own, and dates with no time."""
LEAD_HOURS = 72
"""How long before its admission a whole stay is taken to begin: the longest emergency visit."""
ID = re.compile(r"[A-Za-z0-9_.-]*[A-Za-z0-9_-][A-Za-z0-9_.-]*")


@dataclass(frozen=True, repr=False)
class Query:
    kind: str
    filters: Filters
    """What narrows the search. It is left out if the server refuses it."""
    patient: str | None = None
    optional: bool = False
    """Whether a refusal is only noted, even for a type that the job needs."""


class Scope:
    """With `needs_sets`, only the order sets will be read."""

    def __init__(self, client: Client, settings: Settings, *, needs_sets: bool = False) -> None:
        self._client = client
        self._needs_sets = needs_sets or bool(settings.plan or settings.revise)
        self.settings = settings
        self.dates = _date_range(settings)
        self.whole_stays = settings.hours[1] == math.inf and settings.admissions[1] is not None
        """Whether orders count however long after the window's end their stay goes on."""
        self.group = settings.group.removeprefix("Group/") if settings.group else None
        self.listed = _listed_patients(settings.patients) if settings.patients else None
        client.mask.add_ids(self.listed or ())
        if self.group and self.listed:
            raise InputError("Give either --group or --patients, not both.")
        if self.group and not ID.fullmatch(self.group):
            raise InputError("--group is not the id of a Group; expected letters, digits, - and . only.")

        unwanted: set[str] = set(client.access.skip)
        if settings.current or "PlanDefinition" in unwanted:
            unwanted |= set(DEFINITIONS)
        every = ("Encounter", *ORDERS, "Condition", "RequestGroup", "Medication", *DEFINITIONS)
        self.wanted = [kind for kind in every if kind not in unwanted]
        roles = [] if ROLE in unwanted else [ROLE]
        # The CapabilityStatement may itself need a token, so the scopes are named before it is read.
        self._ask_scopes([*self.wanted, *roles], needs_sets)
        signing = "RequestOrchestration" if client.fhir_version == "R5" else "RequestGroup"
        self.wanted = [signing if kind == "RequestGroup" else kind for kind in self.wanted]
        self.kinds = [kind for kind in self.wanted if client.capabilities.serves(kind)]
        self.roles = [kind for kind in roles if client.capabilities.serves(kind)]
        self._ask_scopes([*self.kinds, *self.roles], needs_sets)
        self.kept = frozenset([*self.wanted, *self.roles])
        self.orders = [kind for kind in self.kinds if kind in ORDERS]
        self.beside_orders = [kind for kind in self.kinds if kind in ("Condition", signing)]

    def _ask_scopes(self, kinds: list[str], only_sets: bool) -> None:
        if only_sets:
            self._client.sign_in.will_read([kind for kind in kinds if kind in (*DEFINITIONS, "Medication")])
        elif self._client.access.role == "source":
            self._client.sign_in.will_read([*kinds, *(["Group"] if self.group else [])])

    def is_required(self, kind: str) -> bool:
        """Whether the sets would be wrong without the type, and not just the report on them poorer."""
        if kind == "Condition":
            by_diagnosis = any(rule.diagnosis or rule.value_set for rule in self.settings.cohorts)
            return by_diagnosis or self.settings.split_by == "diagnosis"
        if kind in DEFINITIONS:
            return self._needs_sets
        return kind in ("Encounter", *ORDERS, "Medication")

    def narrows(self, kind: str) -> bool:
        return self._client.capabilities.searches_by(kind, DATE_PARAMETERS.get(kind, ""))

    def filters(self, kind: str) -> list[Filters]:
        """The filters whose results, taken together, hold all that is needed of the type."""
        if kind == "PlanDefinition":
            return [{"status": [status]} for status in PLAN_STATUSES]
        if not (self.dates and self.narrows(kind)):
            return [{}]
        return [{DATE_PARAMETERS[kind]: self.dates}]

    def queries(self, kinds: list[str], patient: str | None = None) -> list[Query]:
        return [Query(kind, filters, patient) for kind in kinds for filters in self.filters(kind)]

    def given(self, kind: str) -> Filters:
        """What `source.parameters` adds to each search of the type."""
        searches = [search.partition("?") for search in self._client.access.parameters]
        return parse_qs("&".join(query for name, _, query in searches if name == kind))

    def patients(self) -> frozenset[str] | None:
        """The patients of the list or the Group; None where the job names neither."""
        if not self.group:
            return self.listed
        answer = self._client.request("GET", f"Group/{quote(self.group)}", allow=(404, 410))
        if answer.status != 200:
            raise self._client.transport.refusal(answer, "check the id given as --group")
        members = [m.get("entity") for m in objects(answer.json().get("member")) if not m.get("inactive")]
        patients = [id_in(member, "Patient") for member in members]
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
    # Where every hour of a stay counts, those that outlast the window are followed one by one.
    first, last = -LEAD_HOURS if first == -math.inf else first, 0 if last == math.inf else last
    before, after = min(first, 0) - MARGIN_HOURS, max(last, 0) + MARGIN_HOURS
    bounds = [bound("ge", start, before), bound("lt", end, after)]
    return list(filter(None, bounds))


def bound(prefix: str, moment: datetime | None, hours: float) -> str | None:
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
