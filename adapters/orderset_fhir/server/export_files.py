"""The files of a Bulk Data export: where each is fetched from, and with whose credentials."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Self
from urllib.parse import urlsplit

import requests

from fhir_orderset.errors import InputError
from orderset_fhir.client.access import Access
from orderset_fhir.client.addresses import is_web_address, origin
from orderset_fhir.client.answers import RefusedError, issues, json_object
from orderset_fhir.client.client import Client
from orderset_fhir.client.transport import Call, PassingFaultError
from orderset_fhir.server.export_lines import batches, unwrap_binary
from orderset_fhir.server.export_requests import named_in
from orderset_fhir.server.pull_state import Pull
from orderset_fhir.server.spool import private

ACCEPT = {"Accept": "application/fhir+ndjson"}
OUTCOME, DELETED = "OperationOutcome", "deleted"
BARRED = (401, 403, 409)
"""Azure's storage answers 409 to a read with no credentials."""


class FilesRefusedError(InputError):
    """The export is ready, and its files are where these credentials do not reach."""


@dataclass(frozen=True, repr=False)
class ExportFile:
    job: str
    number: int
    kind: str
    url: str
    count: int
    needs_token: bool

    @property
    def is_outcome(self) -> bool:
        return self.kind == OUTCOME

    @property
    def task(self) -> str:
        """Without the query, where a signature may change from one manifest to the next."""
        return f"{self.job} {self.number} {self.url.partition('?')[0]}"


def patience(access: Access) -> float:
    """The longest Retry-After that an export honours at once."""
    return min(access.export_hours, 1) * 3600


def storage_client(access: Access) -> Client | None:
    return Client(*access.storage_access(), "source.storage") if access.storage else None


class Downloads:
    """Threads may share it. `absent` are the types that were asked for and have no file."""

    def __init__(self, pull: Pull, absent: tuple[str, ...], resumed: bool) -> None:
        self._pull = pull
        self._absent = absent
        self._resumed = resumed
        self._storage = storage_client(pull.client.access)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._storage:
            self._storage.transport.close()

    def failed_types(self, outcomes: Iterable[ExportFile]) -> set[str]:
        """Those of the absent types that the server's errors name."""
        return {kind for file in outcomes for kind in self._pull.states[file.task].get("failed", ())}

    def fetch(self, file: ExportFile) -> None:
        if self._pull.states[file.task].get("done"):
            return
        client, read = self._pull.client, partial(self._receive, file)
        call = partial(Call, "GET", headers=ACCEPT, patience=patience(client.access))
        if "://" in file.url.partition("?")[0] and not is_web_address(file.url):
            raise FilesRefusedError(
                f"The export's files are at {file.url.partition(':')[0][:8]}:// addresses; copy them to a "
                "folder and read that, or try another --pull."
            )
        here = client.reach(file.url, client.reach(file.job, client.base))
        if self._storage and self._storage.transport.trusts(file.url):
            self._from_storage(self._storage, call(file.url), file)
        elif origin(file.url) is None or client.transport.trusts(file.url):
            try:
                (client.send if file.needs_token else client.transport.send)(call(here), read)
            except RefusedError as error:
                if file.needs_token or error.status not in BARRED:
                    raise
                client.send(call(here), read)
        else:
            # A file that wants our token and lies under our base path is on this server, by an internal name.
            if file.needs_token and here.startswith(f"{client.base}/"):
                try:
                    client.send(call(here), read)
                    return
                except RefusedError as error:
                    if error.status not in (400, 404):
                        raise
            self._from_storage(client, call(file.url), file)

    def _from_storage(self, client: Client, call: Call, file: ExportFile) -> None:
        """The source's client sends no credentials to a host that it does not trust."""
        try:
            client.send(call, partial(self._receive, file))
        except RefusedError as error:
            # A link with a query is signed, and may have lapsed. Storage hides other files behind 404.
            signed = "?" in file.url
            hidden = error.status == 404 and client is not self._storage and not signed
            if (error.status not in BARRED and not hidden) or (signed and self._resumed):
                raise
            place = urlsplit(file.url)
            advice = (
                "check the credentials in [source.storage]"
                if client is self._storage
                else f'give credentials in [source.storage] with url = "{place.scheme}://{place.netloc}", '
                "or add it to source.trusted_hosts if it takes the source's"
            )
            raise FilesRefusedError(
                f"The export's files are on another host, {place.hostname}, which refuses them "
                f"({error.status}); {advice}, or try another --pull."
            ) from None

    def _receive(self, file: ExportFile, call: Call, response: requests.Response) -> None:
        pull = self._pull
        path, transport = pull.spool.folder / f"download-{file.number}", pull.client.transport
        kind = "Bundle" if file.kind == DELETED else file.kind
        count, of_its_kind, failed = 0, False, set[str]()
        try:
            with open(path, "wb", opener=private) as download:
                for chunk in transport.chunks(call, response, "max_file_gb"):
                    download.write(chunk)
            unwrap_binary(path, transport, call)
            for batch in batches(path, kind, transport, call):
                count += len(batch)
                of_its_kind = of_its_kind or any(head.resource_type in (kind, OUTCOME) for head, _ in batch)
                outcomes = [json_object(line) for head, line in batch if head.resource_type == OUTCOME]
                for issue in (issue for outcome in outcomes for issue in issues(outcome)):
                    if issue.is_error and (named := named_in(issue.text, self._absent)):
                        failed.update(named)
                    else:
                        pull.heed([issue], "the export", call.url)
                if file.kind == DELETED:
                    pull.keep_deletions(file.task, batch)
                else:
                    pull.keep(file.task, {}, batch)
        except requests.RequestException:
            raise
        except OSError as error:
            raise pull.spool.fault(error) from None
        finally:
            path.unlink(missing_ok=True)
        if count and not of_its_kind:
            raise PassingFaultError(f"sent a file that holds no {kind}")
        if count < file.count:
            raise PassingFaultError(f"sent {count:,} of the {file.count:,} resources that the manifest lists")
        pull.save(file.task, {"done": True, "failed": sorted(failed)})
