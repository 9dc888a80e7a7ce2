"""Business versions of a definition: which one counts, and which comes next."""

import re
from typing import Any

from orderset_fhir.plans.elements import Json, child, string

_STATUS_RANK = {"active": 2, "retired": 0}


def precedence(resource: Json) -> tuple[Any, ...]:
    """A sort key under which the active, newest version of a definition comes last."""
    release, _, label = string(resource, "version").partition("-")
    return (
        _STATUS_RANK.get(string(resource, "status"), 1),
        _natural(release),
        not label,  # As in semantic versioning, 2.0-beta comes before 2.0.
        _natural(label),
        string(resource, "date"),
        string(child(resource, "meta"), "lastUpdated"),
        string(resource, "id"),
    )


def next_version(version: str, label: str) -> str:
    """A later version. The label, six hex digits, tells apart two jobs' or cohorts' revisions of one set."""
    version = re.sub(r"-r[0-9a-f]{6}$", "", version) or "1"
    if counted := re.fullmatch(r"([vV]?(?:[0-9]+\.)*)([0-9]{1,6})", version):
        return f"{counted[1]}{int(counted[2]) + 1}-r{label}"
    return f"{version}.1-r{label}"


def _natural(text: str) -> list[tuple[int, str]]:
    """Digits compare as numbers, so that 1.10 follows 1.9."""
    parts = re.findall(r"[0-9]{1,18}|[^0-9.]+", text.lstrip("vV"))
    return [(int(part), "") if part[0] in "0123456789" else (-1, part) for part in parts]
