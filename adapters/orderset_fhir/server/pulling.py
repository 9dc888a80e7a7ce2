"""The steps of a pull, from choosing its mode to the files that it leaves."""

import hashlib
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from fhir_orderset.toolkit import Step, log
from orderset_fhir.client.answers import json_object
from orderset_fhir.client.client import Client
from orderset_fhir.server import export
from orderset_fhir.server.beyond_dates import follow_long_stays, pull_undated_orders
from orderset_fhir.server.export_files import storage_client
from orderset_fhir.server.export_job import delete_job
from orderset_fhir.server.export_requests import ExportRequest
from orderset_fhir.server.forms import Forms
from orderset_fhir.server.order_sets import pull_order_sets
from orderset_fhir.server.pull_mode import NAMES, PullMode, choose_mode
from orderset_fhir.server.pull_state import Pull
from orderset_fhir.server.referenced import Referenced
from orderset_fhir.server.scope import DATE_PARAMETERS, Scope
from orderset_fhir.server.searches import Searches
from orderset_fhir.server.spool import Spool

GIVEN_UP, REST = "export given up", "not in the export:"
"""The tasks that tell a resumed pull what to search for."""


def pull_into(spool: Spool, client: Client, settings: Settings) -> list[str]:
    """Fill the spool with all that the job needs, and return the notes for the reader of the result."""
    if storage := storage_client(client.access):
        storage.transport.close()  # A fault in its options shows now, and not after hours of exporting.
    scope = Scope(client, settings)
    forms = Forms(client, scope)
    mode = choose_mode(client, scope, forms)
    with closing(spool), Step(f"Pulling by {NAMES[mode]}") as step:
        pull = Pull(client, scope, forms, spool, step)
        _resume_or_start(pull, mode)
        _note_what_is_not_offered(pull)
        pull.patients = scope.listed
        exported = _export(pull) if mode == "export" else None
        if exported:
            _search_for_the_rest(pull, exported)
        else:
            pull.patients = scope.patients()
            if pull.patients and mode != "search":
                Searches(pull).patient_by_patient(pull.patients)
            else:
                Searches(pull).whole_types()
        _pull_beyond_dates(pull, exported)
        pull_order_sets(pull)
        Referenced(pull).fetch()
    log.info("Pulled %s resources", f"{step.done:,}")
    return sorted(pull.notes)


def _export(pull: Pull) -> ExportRequest | None:
    """None where the pull is to search instead."""
    if pull.states[GIVEN_UP].get("done"):
        return None
    try:
        return export.export(pull)
    except export.REFUSALS as error:
        if pull.scope.settings.pull != "auto" or not pull.scope.group:
            raise
        log.warning("%s Searching instead.", error)
        # Cerner exports a Group that it will not show; then the job is kept, for the error to be mended.
        try:
            pull.scope.patients()
        except InputError:
            raise error from None
    export.abandon(pull)
    pull.save(GIVEN_UP, {"done": True})
    return None


def _search_for_the_rest(pull: Pull, exported: ExportRequest) -> None:
    """For the types that the server would not export, and for orders of which it silently gave none."""
    scope, searches = pull.scope, Searches(pull)
    for kind in (*scope.orders, *scope.beside_orders):
        refused = kind not in exported.kinds
        empty = kind in scope.orders and not pull.links.holds(kind)
        if not (refused or empty or pull.states[f"{REST} {kind}"]):
            continue
        pull.save(f"{REST} {kind}", {"begun": True})
        log.info("The export holds no %s; searching for them", kind)
        queries = [replace(query, optional=not refused) for query in scope.queries([kind])]
        everyone = not (scope.group or scope.listed or (scope.dates and kind in scope.beside_orders))
        try:
            if everyone and pull.forms.refusal(queries[0]) is None:
                pull.each(queries, searches.run)
            else:
                searches.for_those_seen(f"{kind}s", queries)
        except InputError as error:
            raise InputError(
                f"The server does not export {kind}, and searching for it failed: {error}"
            ) from None


def _pull_beyond_dates(pull: Pull, exported: ExportRequest | None) -> None:
    scope = pull.scope
    in_export = [k for k in exported.kinds if not pull.states[f"{REST} {k}"]] if exported else []
    searched = [
        k for k in DATE_PARAMETERS if k in scope.kinds and k not in in_export and Searches(pull).narrowed(k)
    ]
    if scope.whole_stays:
        follow_long_stays(pull, searched)
    filtered = [k for k in in_export if exported and exported.filtered and scope.narrows(k)]
    pull_undated_orders(pull, [kind for kind in scope.orders if kind in (*searched, *filtered)])


def order_set_resources(client: Client) -> list[dict[str, Any]]:
    """A server's current PlanDefinitions, with their ActivityDefinitions and Medications."""
    scope = Scope(client, Settings(), needs_sets=True)
    if "PlanDefinition" not in scope.kinds:
        raise InputError(f"{client.base} offers no PlanDefinition; give --current as files or a table.")
    with TemporaryDirectory() as folder, Step("Pulling the current order sets") as step:
        with closing(Spool(Path(folder) / "pull")) as spool:
            spool.start("")
            pull = Pull(client, scope, Forms(client, scope), spool, step)
            pull_order_sets(pull)
            Referenced(pull).fetch()
        for note in sorted(pull.notes):
            log.warning("%s", note)
        return [json_object(line) for path in spool.finish() for line in path.read_bytes().splitlines()]


def _resume_or_start(pull: Pull, mode: PullMode) -> None:
    client, scope, access = pull.client, pull.scope, pull.client.access
    asker = (client.base, access.client_id, access.username, access.allow_incomplete)
    asked = (mode, scope.dates, scope.wanted, scope.group, sorted(scope.listed or ()))
    # What few pulls have is added only where it is set, so that the others' identities stay as they were.
    unusual = filter(None, (scope.whole_stays, access.parameters))
    identity = hashlib.sha256(repr((asker, asked, *unusual)).encode()).hexdigest()
    if pull.spool.matches(identity, access.resume_hours):
        pull.resume()
        return
    abandoned = pull.spool.last_state(export.TASK)
    if abandoned.get("server") == client.base:
        delete_job(client, abandoned["job"])
    pull.spool.start(identity)


def _note_what_is_not_offered(pull: Pull) -> None:
    scope = pull.scope
    if absent := [kind for kind in scope.wanted if kind not in scope.kinds]:
        pull.note(f"The server offers no {', '.join(absent)}.")
    if pull.client.access.skip:
        pull.note(f"{', '.join(pull.client.access.skip)} was not pulled (source.skip).")
