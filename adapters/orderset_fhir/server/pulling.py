"""The steps of a pull, from choosing its mode to the files that it leaves."""

import hashlib
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from fhir_orderset.toolkit import Step, log
from orderset_fhir.client.answers import json_object
from orderset_fhir.client.client import Client
from orderset_fhir.server import export
from orderset_fhir.server.pull_mode import NAMES, PullMode, choose_mode
from orderset_fhir.server.pull_state import Pull
from orderset_fhir.server.referenced import Referenced
from orderset_fhir.server.scope import Scope
from orderset_fhir.server.searches import Searches
from orderset_fhir.server.spool import Spool


def pull_into(spool: Spool, client: Client, settings: Settings) -> list[str]:
    """Fill the spool with all that the job needs, and return the notes for the reader of the result."""
    scope = Scope(client, settings)
    mode = choose_mode(client, scope, settings)
    with closing(spool), Step(f"Pulling by {NAMES[mode]}") as step:
        pull = Pull(client, scope, spool, step)
        _resume_or_start(pull, mode)
        _note_what_is_not_offered(pull)
        searches = Searches(pull)
        pull.patients = scope.listed
        if mode == "export":
            try:
                export.export(pull)
            except export.ExportRefusedError as error:
                if settings.pull != "auto" or not scope.group:
                    raise
                log.warning("The server will not export the Group (%s); searching instead", error.said)
                mode = "patients"
        if mode != "export":
            pull.patients = scope.patients()
            if pull.patients and mode == "patients":
                searches.patient_by_patient(pull.patients)
            else:
                searches.whole_types()
        searches.order_sets()
        Referenced(pull).fetch()
    log.info("Pulled %s resources", f"{step.done:,}")
    return sorted(pull.notes)


def order_set_resources(client: Client) -> list[dict[str, Any]]:
    """A server's active PlanDefinitions, with their ActivityDefinitions and Medications."""
    scope = Scope(client, Settings(), needs_sets=True)
    if "PlanDefinition" not in scope.kinds:
        raise InputError(f"{client.base} offers no PlanDefinition; give --current as files or a table.")
    with TemporaryDirectory() as folder, Step("Pulling the current order sets") as step:
        with closing(Spool(Path(folder) / "pull")) as spool:
            spool.start("")
            pull = Pull(client, scope, spool, step)
            Searches(pull).order_sets()
            Referenced(pull).fetch()
        for note in sorted(pull.notes):
            log.warning("%s", note)
        return [json_object(line) for path in spool.finish() for line in path.read_bytes().splitlines()]


def _resume_or_start(pull: Pull, mode: PullMode) -> None:
    client, scope, access = pull.client, pull.scope, pull.client.access
    asker = (client.base, access.client_id, access.username, access.allow_incomplete)
    asked = (mode, scope.dates, scope.wanted, scope.group, sorted(scope.listed or ()))
    identity = hashlib.sha256(repr((asker, asked)).encode()).hexdigest()
    if pull.spool.matches(identity, access.resume_hours):
        pull.resume()
        return
    abandoned = pull.spool.last_state(export.TASK)
    if abandoned.get("server") == client.base:
        export.delete_job(client, abandoned["job"])
    pull.spool.start(identity)


def _note_what_is_not_offered(pull: Pull) -> None:
    scope = pull.scope
    if absent := [kind for kind in scope.wanted if kind not in scope.kinds]:
        pull.note(f"The server offers no {', '.join(absent)}.")
    if pull.client.access.skip:
        pull.note(f"{', '.join(pull.client.access.skip)} was not pulled (source.skip).")
