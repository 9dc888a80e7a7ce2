"""The stamp on each draft: whose it is, what it proposed, and whether anyone has changed it since."""

import hashlib
import html
import json
import re
from dataclasses import asdict, dataclass, fields
from typing import Any

from fhir_orderset.errors import InputError
from orderset_fhir.plans.elements import (
    NAMESPACE,
    Json,
    child,
    extension,
    objects,
    other_extensions,
    parts_of,
    put,
    string,
)

FORMAT = 1
JOB_TAG = f"{NAMESPACE}/CodeSystem/job"
_STAMP = "draft"


@dataclass(frozen=True)
class Stamp:
    job: str
    cohort: str
    set: str
    """The set's id in the result. On a server the draft may have an older one."""
    items: str = ""
    """A digest of each proposed item, by which the set is recognised however it has been edited."""
    revises: str = ""
    """For a revision, the id of the current set."""
    basis: str = ""
    """For a revision, the version of that set, or a digest of it where it has none."""
    proposed: str = ""
    """The fingerprint of the draft as we built it."""
    stored: str = ""
    """The fingerprint of the resource as we left it, where that differs: retired, or added to by a server."""


def is_stamped(plan: Json) -> bool:
    return bool(parts_of(plan, _STAMP))


def job_of(plan: Json) -> str | None:
    return parts_of(plan, _STAMP).get("job")


def stamp_of(plan: Json) -> Stamp:
    parts = parts_of(plan, _STAMP)
    if parts.get("format", str(FORMAT)) != str(FORMAT):
        raise InputError(
            f"PlanDefinition/{string(plan, 'id')} is a draft of format {parts['format']}, and this version "
            f"knows only format {FORMAT}; upgrade fhir-orderset."
        )
    return Stamp(**{field.name: parts.get(field.name, "") for field in fields(Stamp)})


def stamped(plan: Json, stamp: Stamp) -> Json:
    ours = extension(_STAMP, {"format": FORMAT, **asdict(stamp)})
    return plan | {"extension": [*other_extensions(plan, _STAMP), ours]}


def is_untouched(plan: Json) -> bool:
    stamp = stamp_of(plan)
    return fingerprint(plan) == (stamp.stored or stamp.proposed)


def digest(text: str, length: int) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:length]


def fingerprint(plan: Json) -> str:
    """A digest of all that a person could edit. Published drafts hold it, so its recipe is fixed."""
    words = html.unescape(re.sub(r"<[^>]*>", "", string(child(plan, "text"), "div")))
    return digest(json.dumps([content(plan), "".join(words.split())], sort_keys=True), 32)


def content(plan: Json) -> Json:
    """A plan without its stamp, its narrative, and all that servers set or respell as they store it."""
    kept = {key: value for key, value in plan.items() if key not in ("meta", "text", "date")}
    put(kept, "extension", other_extensions(plan, _STAMP))
    inner = sorted(objects(plan, "contained"), key=lambda each: string(each, "id"))
    put(kept, "contained", [{k: v for k, v in each.items() if k not in ("meta", "text")} for each in inner])
    return dict(_normal(kept))


def _normal(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        return {k: kept for k, v in value.items() if (kept := _normal(v, k)) not in (None, "", [], {})}
    if isinstance(value, list):
        values = [kept for each in value if (kept := _normal(each)) not in (None, "", [], {})]
        return sorted(values, key=lambda v: json.dumps(v, sort_keys=True)) if key == "extension" else values
    if isinstance(value, str):
        return " ".join(value.split())
    return int(value) if isinstance(value, float) and value.is_integer() else value
