"""Pulled resources on disk, one NDJSON file per type, with a journal from which a pull resumes.

Each journal entry vouches for the bytes that it added, by size and checksum. So nothing needs to be
synced: after a kill or a power cut, the spool is cut back to the last entry that still holds.
"""

import os
import shutil
import threading
import time
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from fhir_orderset.errors import InputError
from orderset_fhir.client.answers import UNREADABLE, json_object
from orderset_fhir.client.transport import StoppedError

FORMAT = 1
JOURNAL = "journal"


class Entry(msgspec.Struct, omit_defaults=True):
    task: str
    state: dict[str, Any]
    parts: dict[str, tuple[int, int]] = {}
    """The size and checksum of what was added, by resource type."""


class Spool:
    """Threads may share it. Only its owner can read it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = threading.Lock()
        self._open: dict[str, BinaryIO] = {}
        self._closed = False
        self._header, self._entries = self._read_journal()

    def matches(self, identity: str, hours: float) -> bool:
        """Whether it holds an unfinished pull of the same data that is recent enough to go on with."""
        age = time.time() - self._header.get("started", 0)
        return self._header.get("identity") == identity and 0 <= age < hours * 3600

    def last_state(self, task: str) -> dict[str, Any]:
        return next((entry.state for entry in reversed(self._entries) if entry.task == task), {})

    def start(self, identity: str) -> None:
        self.remove()
        self._header, self._entries = {"format": FORMAT, "identity": identity, "started": time.time()}, []
        try:
            self.folder.mkdir(mode=0o700, parents=True)
        except OSError as error:
            raise self.fault(error) from None
        self._write(JOURNAL, msgspec.json.encode(self._header) + b"\n")

    def replay(self) -> Iterator[tuple[Entry, bytes]]:
        """Each sound entry with its lines. Whatever follows the last of them is cut off."""
        sizes: Counter[str] = Counter()
        journal = [msgspec.json.encode(self._header)]
        for entry in self._entries:
            parts = {kind: self._bytes(kind, sizes[kind], size) for kind, (size, _) in entry.parts.items()}
            if _vouch(parts) != entry.parts:
                break
            sizes.update({kind: len(part) for kind, part in parts.items()})
            journal.append(msgspec.json.encode(entry))
            yield entry, b"".join(parts.values())
        for path in self.files():
            os.truncate(path, sizes[path.stem])
        os.truncate(self.folder / JOURNAL, sum(len(line) + 1 for line in journal))
        self._entries = []

    def add(self, task: str, state: dict[str, Any], parts: Mapping[str, bytes]) -> None:
        entry = msgspec.json.encode(Entry(task, state, _vouch(parts))) + b"\n"
        with self._lock:
            if self._closed:
                raise StoppedError
            for kind, part in parts.items():
                self._write(f"{kind}.ndjson", part)
            self._write(JOURNAL, entry)

    def _write(self, name: str, data: bytes) -> None:
        try:
            if name not in self._open:
                self._open[name] = open(self.folder / name, "ab", opener=private)  # noqa: SIM115
            self._open[name].write(data)
            self._open[name].flush()
        except OSError as error:
            self._closed = True  # Later entries would vouch for bytes at the wrong place.
            raise self.fault(error) from None

    def files(self) -> list[Path]:
        return sorted(self.folder.glob("*.ndjson"))

    def lines(self, kind: str) -> Iterator[bytes]:
        """The resources of a type that are held so far. Nothing may be added to it meanwhile."""
        with suppress(FileNotFoundError), (self.folder / f"{kind}.ndjson").open("rb") as file:
            yield from file

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for file in self._open.values():
                with suppress(OSError):
                    file.close()

    def finish(self) -> list[Path]:
        """The files. Without a journal they are never resumed from, so the next run pulls afresh."""
        self.close()
        (self.folder / JOURNAL).unlink()
        return [path for path in self.files() if path.stat().st_size]

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def fault(self, error: OSError) -> InputError:
        return InputError(f"Cannot write to {self.folder} ({error.strerror}); mend that and run again.")

    def _bytes(self, kind: str, start: int, size: int) -> bytes:
        try:
            with (self.folder / f"{kind}.ndjson").open("rb") as file:
                file.seek(start)
                return file.read(size)
        except OSError:
            return b""

    def _read_journal(self) -> tuple[dict[str, Any], list[Entry]]:
        try:
            first, *lines, _torn = (self.folder / JOURNAL).read_bytes().split(b"\n")
        except (OSError, ValueError):
            return {}, []
        header, entries = json_object(first), []
        if isinstance(header.get("format"), int) and header["format"] > FORMAT:
            raise InputError(
                f"{self.folder} holds a pull by a newer fhir-orderset; upgrade, or delete that folder."
            )
        with suppress(*UNREADABLE):
            for line in lines:
                entries.append(msgspec.json.decode(line, type=Entry))
        return header, entries


def private(path: str, flags: int) -> int:
    """An `opener` for a file that only its owner can read."""
    return os.open(path, flags, 0o600)


def _vouch(parts: Mapping[str, bytes]) -> dict[str, tuple[int, int]]:
    return {kind: (len(part), zlib.crc32(part)) for kind, part in parts.items()}
