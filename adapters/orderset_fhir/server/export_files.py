"""The files of a Bulk Data export: where each is fetched from, and whether it came whole."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import requests

from fhir_orderset.errors import InputError
from fhir_orderset.toolkit import open_utf8
from orderset_fhir.client.addresses import is_web_address, on_server, origin
from orderset_fhir.client.answers import UNREADABLE, RefusedError, issues, json_object
from orderset_fhir.client.pages import Outline, Resource, outline
from orderset_fhir.client.transport import Call, PassingFaultError
from orderset_fhir.server.pull_state import Pull
from orderset_fhir.server.spool import private

ACCEPT = {"Accept": "application/fhir+ndjson"}
BATCH_BYTES = 4_000_000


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
        return self.kind == "OperationOutcome"

    @property
    def task(self) -> str:
        """Without the query, where a signature may change from one manifest to the next."""
        return f"{self.job} {self.number} {self.url.partition('?')[0]}"


def fetch_file(pull: Pull, file: ExportFile) -> None:
    if pull.states[file.task].get("done"):
        return
    client, read = pull.client, partial(_receive, pull, file)
    here = on_server(file.url, file.job, client.base)
    elsewhere = is_web_address(file.url) and origin(file.url) not in (None, origin(client.base))
    if not elsewhere:
        (client.send if file.needs_token else client.transport.send)(Call("GET", here, ACCEPT), read)
        return
    # A file that wants our token and lies under our base path is on this server, by an internal name.
    if file.needs_token and here.startswith(f"{client.base}/"):
        try:
            client.send(Call("GET", here, ACCEPT), read)
            return
        except RefusedError as error:
            if error.status not in (400, 404):
                raise
    try:
        client.transport.send(Call("GET", file.url, ACCEPT), read)
    except RefusedError as error:
        if file.needs_token and error.status in (401, 403):
            raise InputError(
                f"The export's files are on another host, {urlsplit(file.url).hostname}, which asks for "
                "credentials that are sent only to the source; try another --pull."
            ) from None
        raise


def _receive(pull: Pull, file: ExportFile, call: Call, response: requests.Response) -> None:
    path = pull.spool.folder / f"download-{file.number}"
    try:
        with open(path, "wb", opener=private) as download:
            for chunk in pull.client.transport.chunks(call, response, "max_file_gb"):
                download.write(chunk)
        count = 0
        for batch in _batches(pull, file, call, path):
            count += len(batch)
            outcomes = [json_object(line) for head, line in batch if head.resource_type == "OperationOutcome"]
            pull.heed([issue for outcome in outcomes for issue in issues(outcome)], "the export", call.url)
            pull.keep(file.task, {}, batch)
    except requests.RequestException:
        raise
    except OSError as error:
        raise pull.spool.fault(error) from None
    finally:
        path.unlink(missing_ok=True)
    if count < file.count:
        raise PassingFaultError(f"sent {count:,} of the {file.count:,} resources that the manifest lists")
    pull.keep(file.task, {"done": True})


def _batches(pull: Pull, file: ExportFile, call: Call, path: Path) -> Iterator[list[Resource]]:
    transport = pull.client.transport
    longest = int(pull.client.access.max_response_mb * 1e6) + 1
    batch: list[Resource] = []
    size, batched = 0, 0
    try:
        with open_utf8(path) as lines:
            while line := lines.readline(longest):
                size += len(line)
                if size - batched > BATCH_BYTES or len(line) == longest:
                    transport.check_size(call, len(line), "max_response_mb")
                    transport.check_size(call, size, "max_file_gb")
                    yield batch
                    batch, batched = [], size
                if not line.isspace():
                    batch.append((_outline(file, line, first=size == len(line)), line))
    except InputError:
        raise PassingFaultError("sent a file that is cut off or is not text") from None
    transport.check_size(call, size, "max_file_gb")
    yield batch


def _outline(file: ExportFile, line: bytes, first: bool) -> Outline:
    try:
        return outline(line)
    except UNREADABLE:
        if file.is_outcome or not line.endswith(b"\n") or (first and not line.startswith(b'{"')):
            raise PassingFaultError("sent a file that is cut off or is not NDJSON") from None
        return Outline(file.kind)  # The reader stops at a bad line, or counts it, as the user chose.
