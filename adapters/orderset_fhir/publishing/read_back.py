"""A write, and the proof that the server kept it."""

from dataclasses import replace
from typing import Any

from orderset_fhir.plans.draft_stamp import content, fingerprint, is_stamped, stamp_of, stamped
from orderset_fhir.plans.elements import Json
from orderset_fhir.publishing.server_copy import ServerCopy
from orderset_fhir.publishing.store import RejectedError, Store

WAITS = (0.0, 0.2, 1.0, 3.0)
"""Seconds before each read, since reads may come from a replica that lags."""


def write_and_read_back(store: Store, plan: Json, over: ServerCopy | None) -> None:
    served = _altered(store, plan, over)
    if served is None:
        return
    if not is_stamped(served.plan):
        raise RejectedError("lost its stamp on the server, which must keep extensions that it does not know")
    lost = [key for key, value in content(plan).items() if not _within(value, content(served.plan).get(key))]
    # Unless the stamp vouches for the server's own changes, the next run would take them for a person's.
    # A damaged draft is retired too: nobody should review it, and the next run will try again.
    settled = vouched_for(served.plan | {"status": "retired"} if lost else served.plan, stamp_source=plan)
    unstable = _altered(store, settled, served) is not None
    if lost:
        raise RejectedError(
            f"was read back with its {', '.join(lost)} changed or missing, and is now retired"
        )
    if unstable:
        raise RejectedError(
            "is changed by the server on every write, so edits by people cannot be told apart"
        )


def vouched_for(plan: Json, stamp_source: Json) -> Json:
    """The plan, marked as being just as we left it."""
    return stamped(plan, replace(stamp_of(stamp_source), stored=fingerprint(plan)))


def _altered(store: Store, plan: Json, over: ServerCopy | None) -> ServerCopy | None:
    """Write the plan, and return the server's copy if the server has changed it."""
    version = store.write(plan, over)
    for wait in WAITS:
        store.client.transport.sleep(wait)
        served = store.read(plan["id"])
        if served is None or served == over:
            continue
        if served.deleted or (version and served.version != version):
            return None  # Someone has been at it since, and it is theirs.
        same = fingerprint(served.plan) == fingerprint(plan) and stamp_of(served.plan) == stamp_of(plan)
        return None if same else served
    raise RejectedError("was accepted by the server, and was not there when read back")


def _within(sent: Any, served: Any) -> bool:
    """Whether all that was sent is there, whatever has been added."""
    if isinstance(sent, dict) and isinstance(served, dict):
        return all(_within(value, served.get(key)) for key, value in sent.items())
    if isinstance(sent, list) and isinstance(served, list):
        return all(any(_within(each, other) for other in served) for each in sent)
    return bool(sent == served)
