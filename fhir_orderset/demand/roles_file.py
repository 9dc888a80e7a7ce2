"""`--roles`: a table from clinician to role or specialty. Its errors give rows, and never a cell."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fhir_orderset.errors import InputError
from fhir_orderset.records import Clinician, Concept, fold
from fhir_orderset.runtime.small_table import headed_tables

_PEOPLE = ["clinician", "practitioner", "requester", "orderprovider", "orderingprovider", "provider", "prov"]
_IDS = [
    *(f"{person}id" for person in _PEOPLE),
    "id",
    *_PEOPLE,
    "prescriber",
    "reference",
    "identifier",
    "npi",
]
_ROLES = ["role", "clinicianrole", "providerrole", "specialty", "speciality", "providertype", "provtype"]
"""Both in order of preference."""
_NO_ROLE = {"", "null", "n/a", "#n/a", "na", "nan", "none", "\\n", "-"}


def read_roles(path: Path, encoding: str | None) -> dict[str, str]:
    """Roles by plain id. A row with no role says nothing."""
    roles: dict[str, tuple[str, int]] = {}
    for place, rows, at in headed_tables(path, encoding, lambda cells: len(_columns(cells)) == 2):
        for number, cells in enumerate(rows[at + 1 :], at + 2):
            if any(cell.strip() for cell in cells[len(rows[at]) :]):
                raise InputError(
                    f"{place}, row {number} has more cells than the header; quote any with a separator."
                )
            who, role = (" ".join(cells[c].split()) if c < len(cells) else "" for c in _columns(rows[at]))
            if fold(role) in _NO_ROLE:
                continue
            if not who or re.fullmatch(r"\d[.,]\d+E\+\d\d", who, re.IGNORECASE):
                found = "one that a spreadsheet has rounded" if who else "none"
                raise InputError(f"{place}, row {number}: expected a clinician's id, and found {found}.")
            earlier, row = roles.setdefault(_plain(who), (role, number))
            if fold(earlier) != fold(role):
                raise InputError(f"{place}: rows {row} and {number} give one clinician two roles; keep one.")
    if not roles:
        raise InputError(
            f"{path} gives no clinician a role; --roles needs a table with the columns clinician, and role "
            "or specialty."
        )
    return {who: role for who, (role, _) in roles.items()}


def with_roles(clinicians: Sequence[Clinician], roles: dict[str, str], notes: list[str]) -> list[Clinician]:
    given = [roles.get(_plain(one.id)) or roles.get(_plain(one.id.rpartition("|")[2])) for one in clinicians]
    if not any(given):
        notes.append(
            "No clinician of the orders is in --roles; check that both spell their ids alike."
            if any(one.id for one in clinicians)
            else "The orders name no clinicians, so --roles was not used."
        )
    return [
        replace(one, role=Concept(role)) if role else one for one, role in zip(clinicians, given, strict=True)
    ]


def _columns(header: Sequence[str]) -> list[int]:
    keys = [re.sub(r"[\W_]", "", cell.casefold()) for cell in header]
    found = (next((name for name in names if name in keys), None) for names in (_IDS, _ROLES))
    return [keys.index(name) for name in found if name]


def _plain(id_: str) -> str:
    """Without a resource's type, server and version, and without what a spreadsheet does to a number."""
    id_ = re.sub(r"^(.*/)?practitioner(role)?/|^urn:uuid:|/_history/.*", "", id_.casefold())
    return number[1] if (number := re.fullmatch(r"'?0*(\d+)(\.0+)?", id_)) else id_
