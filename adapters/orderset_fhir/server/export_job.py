"""A Bulk Data job on the server: waiting for it, listing its files, and deleting it."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from fhir_orderset.errors import OrdersetError, ServerError
from fhir_orderset.toolkit import Step, log
from orderset_fhir.client.answers import Answer, objects
from orderset_fhir.client.client import Client
from orderset_fhir.server.export_files import DELETED, OUTCOME, ExportFile, patience

MOST_MANIFEST_PAGES = 10_000


def delete_job(client: Client, job: str) -> None:
    """A courtesy, so that the server can free its files. HAPI refuses it for a finished job."""
    with suppress(OrdersetError):
        client.request("DELETE", client.reach(job, client.base), allow=range(400, 600))


def files_of(client: Client, job: str, answered: Callable[[], None]) -> list[ExportFile]:
    """Waits for the job to end. The deleted come last, so that they change no other file's number."""
    manifests = _manifests(client, client.reach(job, client.base), answered)
    sections = [(each, name) for each in manifests for name in ("output", "error", "outcome")]
    files: list[ExportFile] = []
    for manifest, section in sections + [(each, "deleted") for each in manifests]:
        for entry in objects(manifest.get(section)):
            count = entry.get("count")
            file = ExportFile(
                job=job,
                number=len(files),
                kind={"output": str(entry.get("type")), "deleted": DELETED}.get(section, OUTCOME),
                url=str(entry.get("url", "")),
                # Servers disagree on whether they count the Bundles of deletions or their entries.
                count=count if isinstance(count, int) and section != "deleted" else 0,
                needs_token=manifest.get("requiresAccessToken") in (True, "true"),
            )
            files.append(file)
    return files


def _manifests(client: Client, url: str, answered: Callable[[], None]) -> list[dict[str, Any]]:
    manifests = []
    for _ in range(MOST_MANIFEST_PAGES):
        manifests.append(_manifest(client, url, answered))
        links = objects(manifests[-1].get("link"))
        if not (following := [link.get("url") for link in links if link.get("relation") == "next"]):
            return manifests
        url = client.reach(str(following[0]), url)
    raise ServerError("The export's manifest has no last page; try another --pull.")


def _manifest(client: Client, url: str, answered: Callable[[], None]) -> dict[str, Any]:
    access, started = client.access, time.monotonic()
    doubted = False
    with Step("Waiting for the server to export") as step:
        while (answer := _poll(client, url)).status in (202, 429):
            answered()
            waited = time.monotonic() - started
            wait = answer.retry_after or min(access.max_wait, 0.2 + waited / 4)
            # Cerner has asked for five hours by mistake, so a wait that long is believed only when repeated.
            if wait > max(patience(access), access.max_wait) and not doubted:
                wait, doubted = access.max_wait, True
            if waited + wait > access.export_hours * 3600:
                raise ServerError(
                    f"The export will not be ready within {access.export_hours:g} hours "
                    "(source.export_hours); run again to go on waiting for it."
                )
            if wait > access.max_wait:
                log.info("The server asks for a wait of %s s", f"{wait:,.0f}")
            client.transport.sleep(wait)
            step.advance()
    manifest = answer.json()
    # HAPI leaves `output` out where it found nothing.
    if not {"output", "transactionTime"} & manifest.keys():
        raise client.transport.refusal(answer, "expected the export's manifest")
    answered()
    return manifest


def _poll(client: Client, url: str) -> Answer:
    accept = {"Accept": "application/json"}
    return client.request("GET", url, headers=accept, allow=(429,), patience=patience(client.access))
