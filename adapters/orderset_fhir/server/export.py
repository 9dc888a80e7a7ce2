"""Pulling by Bulk Data `$export`: starting the job, waiting for it, and deleting it."""

import time
from contextlib import suppress
from typing import Any
from urllib.parse import quote, urlencode

from fhir_orderset.errors import OrdersetError, ServerError
from fhir_orderset.toolkit import Step, log
from orderset_fhir.client.addresses import on_server
from orderset_fhir.client.answers import RefusedError, objects
from orderset_fhir.client.client import Client, Parameters
from orderset_fhir.client.transport import OUTAGES, PersistentFaultError
from orderset_fhir.server.export_files import ExportFile, fetch_file
from orderset_fhir.server.pull_state import IncompleteError, Pull

TASK = "export"
MOST_MANIFEST_PAGES = 10_000


class ExportRefusedError(RefusedError):
    """The server would not start an export."""


def export(pull: Pull) -> None:
    """A job that an earlier run started is taken up, since Epic and Cerner allow one at a time."""
    state = pull.states[TASK]
    if state.get("done"):
        return
    job, filtered, resumed = state.get("job"), state.get("filtered", True), "job" in state
    while True:
        if not job:
            job, filtered = _start(pull, filtered)
            pull.keep(TASK, {"job": job, "filtered": filtered, "server": pull.client.base})
        try:
            _collect(pull, job)
            return
        except (RefusedError, PersistentFaultError) as error:
            if error.status in OUTAGES or (error.status == 403 and not resumed):
                raise
            if not (resumed or filtered):
                raise ServerError(f"The export failed: {error.said}; run again to start another.") from None
        log.warning("The export is gone or has failed; starting another")
        delete_job(pull.client, job)
        # Some servers accept a filter at the start, and fail on it only once the job runs.
        job, filtered, resumed = None, resumed, False


def delete_job(client: Client, job: str) -> None:
    """A courtesy, so that the server can free its files. HAPI refuses it for a finished job."""
    with suppress(OrdersetError):
        client.request("DELETE", job, allow=range(400, 600))


def _start(pull: Pull, filtered: bool) -> tuple[str, bool]:
    """The job's status URL, and whether the job has filters."""
    client, group = pull.client, pull.scope.group
    path = f"Group/{quote(group)}/$export" if group else "$export"
    for form in _forms(pull, filtered):
        answer = client.request(
            "GET",
            path,
            params=form,
            headers={"Prefer": "respond-async"},
            allow=(400, 403, 404, 405, 422, 501),
        )
        if answer.status == 202 and (job := answer.headers.get("Content-Location")):
            return on_server(job, answer.url, client.base), "_typeFilter" in form
        if answer.status not in (400, 422):
            break
    advice = "check the id given as --group" if group else "many servers export only a --group"
    refusal = client.transport.refusal(answer, f"{advice}, or try another --pull")
    raise ExportRefusedError(str(refusal), refusal.status, refusal.said)


def _forms(pull: Pull, filtered: bool) -> list[Parameters]:
    """From the fullest request to the plainest: HAPI, for one, will not export a Group's Medications."""
    scope = pull.scope
    own = ["Encounter", *scope.orders, *scope.beside_orders]
    filters = [
        f"{q.kind}?{urlencode(q.filters, doseq=True, safe=':')}" for q in scope.queries(own) if q.filters
    ]
    choices = [[*own, "Medication"], own] if "Medication" in scope.kinds else [own]
    plain: list[dict[str, str]] = [{"_type": ",".join(kinds)} for kinds in choices]
    # `_type` is joined with commas for Epic's sake; filters are not, since HAPI would take them for one.
    narrowed: list[Parameters] = [{**form, "_typeFilter": filters} for form in plain if filters and filtered]
    return [*narrowed, *plain]


def _collect(pull: Pull, job: str) -> None:
    files = _files(pull.client, job)
    wanted = [file for file in files if file.is_outcome or file.kind in pull.scope.wanted]
    try:
        with Step("Downloading the export's files", len(wanted)) as step:

            def fetch(file: ExportFile) -> None:
                fetch_file(pull, file)
                step.advance()

            pull.each([file for file in wanted if file.is_outcome], fetch)
            pull.each([file for file in wanted if not file.is_outcome], fetch)
    except IncompleteError:
        pull.keep(TASK, {})  # This job will always be incomplete, so the next run starts another.
        delete_job(pull.client, job)
        raise
    pull.keep(TASK, {"done": True})
    delete_job(pull.client, job)


def _files(client: Client, job: str) -> list[ExportFile]:
    files: list[ExportFile] = []
    url = job
    for _ in range(MOST_MANIFEST_PAGES):
        manifest = _manifest(client, url)
        for section in ("output", "error", "outcome"):
            for entry in objects(manifest.get(section)):
                count = entry.get("count")
                file = ExportFile(
                    job=job,
                    number=len(files),
                    kind=str(entry.get("type")) if section == "output" else "OperationOutcome",
                    url=str(entry.get("url", "")),
                    count=count if isinstance(count, int) else 0,
                    needs_token=manifest.get("requiresAccessToken") in (True, "true"),
                )
                files.append(file)
        following = [
            link.get("url") for link in objects(manifest.get("link")) if link.get("relation") == "next"
        ]
        if not following:
            return files
        url = on_server(str(following[0]), url, client.base)
    raise ServerError("The export's manifest has no last page; try another --pull.")


def _manifest(client: Client, url: str) -> dict[str, Any]:
    access, started = client.access, time.monotonic()
    with Step("Waiting for the server to export") as step:
        while (waited := time.monotonic() - started) < access.export_hours * 3600:
            answer = client.request("GET", url, headers={"Accept": "application/json"}, allow=(429,))
            if answer.status not in (202, 429):
                manifest = answer.json()
                # HAPI leaves `output` out where it found nothing.
                if not {"output", "transactionTime"} & manifest.keys():
                    raise client.transport.refusal(answer, "expected the export's manifest")
                return manifest
            client.transport.sleep(min(access.max_wait, answer.retry_after or 0.2 + waited / 4))
            step.advance()
    raise ServerError(
        f"The export is not ready after {access.export_hours:g} hours (source.export_hours); "
        "run again to go on waiting for it."
    )
