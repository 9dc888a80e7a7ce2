"""The resources in a file that an export gave, and whether it came whole."""

import base64
import re
from collections.abc import Iterator
from pathlib import Path

import msgspec

from fhir_orderset.errors import InputError
from fhir_orderset.toolkit import open_utf8
from orderset_fhir.client.answers import UNREADABLE
from orderset_fhir.client.pages import Outline, Resource, outline
from orderset_fhir.client.transport import Call, PassingFaultError, Transport

BATCH_BYTES = 4_000_000
HEAD_BYTES = 4096
MAY_BE_BINARY = re.compile(rb'"resourceType"\s*:\s*"Binary"|"data"\s*:\s*"[\w+/\\]{64}')
CUT_OFF = "sent a file that is cut off or is not text"


class _Binary(msgspec.Struct, rename="camel"):
    resource_type: str
    data: str = ""


def unwrap_binary(path: Path, transport: Transport, call: Call) -> None:
    """Where the file is a Binary resource, as from HAPI behind some gateways, replace it by its content."""
    try:
        with open_utf8(path) as file:
            if not MAY_BE_BINARY.search(text := file.read(HEAD_BYTES)) or not _starts_binary(text, path):
                return
            text += file.read(int(transport.access.max_response_mb * 1e6))
    except InputError:
        raise PassingFaultError(CUT_OFF) from None
    transport.check_size(call, len(text), "max_response_mb")
    try:
        binaries = msgspec.json.Decoder(_Binary).decode_lines(text)
        parts = [base64.b64decode(binary.data, altchars=b"-_") for binary in binaries]
    except (*UNREADABLE, ValueError):
        raise PassingFaultError("sent a Binary that is cut off or is not base64") from None
    path.write_bytes(b"\n".join(parts))


def _starts_binary(head: bytes, path: Path) -> bool:
    """NDJSON can look the same, where its first resource contains a Binary or has an attachment."""
    first, ended, _ = head.lstrip().partition(b"\n")
    if not ended:
        with open_utf8(path) as file:
            first = file.readline(BATCH_BYTES)
    try:
        return outline(first).resource_type == "Binary"
    except UNREADABLE:
        return True  # It is indented, or too long for anything but a whole file.


def batches(path: Path, kind: str, transport: Transport, call: Call) -> Iterator[list[Resource]]:
    longest = int(transport.access.max_response_mb * 1e6) + 1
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
                    batch.append((_outline(kind, line, first=size == len(line)), line))
    except InputError:
        raise PassingFaultError(CUT_OFF) from None
    transport.check_size(call, size, "max_file_gb")
    yield batch


def _outline(kind: str, line: bytes, first: bool) -> Outline:
    try:
        return outline(line)
    except UNREADABLE:
        if kind == "OperationOutcome" or not line.endswith(b"\n") or (first and not line.startswith(b'{"')):
            raise PassingFaultError("sent a file that is cut off or is not NDJSON") from None
        return Outline(kind)  # The reader stops at a bad line, or counts it, as the user chose.
