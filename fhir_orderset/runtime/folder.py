"""The output folder: one run at a time, files that appear whole or not at all, and no edit lost."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from fhir_orderset.errors import FolderBusyError, InputError
from fhir_orderset.runtime.progress import log

MANIFEST_FORMAT = 1
_MANIFEST, _STAGING, _LOCK, _EDITED = ".written.json", ".staging", ".lock", "edited"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The operating system drops the lock with the process, so a killed run does not leave it stuck."""
    lock = FileLock(folder / _LOCK)
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise FolderBusyError(f"Another run holds {folder}; wait for it, or use another --out.") from None
    try:
        yield
    finally:
        lock.release()


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Put `files`, by relative path, in the place of those that the last run wrote, in the order given.

    All are written and synced before the first is moved into place, so a full disk harms nothing.
    """
    staging, before = folder / _STAGING, _read_manifest(folder)
    now = {name: [_digest(content)] for name, content in files.items()}
    with _writing(folder):
        shutil.rmtree(staging, ignore_errors=True)
        try:
            staging.mkdir()
            staged = [
                _synced(staging / str(number), content) for number, content in enumerate(files.values())
            ]
            # While files are being moved, a file of either run is ours and not a person's edit.
            both = {name: before.get(name, []) + now.get(name, []) for name in before | now}
            manifests = [_synced(staging / name, _manifest(m)) for name, m in (("both", both), ("now", now))]
            for name, ours in both.items():
                (folder / name).parent.mkdir(exist_ok=True)
                _keep_if_edited(folder, name, ours)
            manifests[0].replace(folder / _MANIFEST)
            for name in before.keys() - now.keys():
                (folder / name).unlink(missing_ok=True)
            for name, path in zip(files, staged, strict=True):
                path.replace(folder / name)
            manifests[1].replace(folder / _MANIFEST)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _keep_if_edited(folder: Path, name: str, ours: list[str]) -> None:
    path = folder / name
    if path.is_file() and (digest := _digest(content := path.read_bytes())) not in ours:
        kept = folder / _EDITED / f"{path.stem}-{digest[:8]}{path.suffix}"
        kept.parent.mkdir(exist_ok=True)
        _synced(kept, content)
        log.warning("%s was changed by hand, so it is kept as %s.", path, kept)


def _read_manifest(folder: Path) -> dict[str, list[str]]:
    """Without a readable manifest every file counts as edited, which loses nothing."""
    try:
        manifest = json.loads((folder / _MANIFEST).read_bytes())
        files = dict(manifest["files"]) if manifest["format"] == MANIFEST_FORMAT else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    inside = folder.resolve()
    return {
        name: digests for name, digests in files.items() if (inside / name).resolve().is_relative_to(inside)
    }


def _manifest(files: dict[str, list[str]]) -> bytes:
    return json.dumps({"format": MANIFEST_FORMAT, "files": files}, indent=1).encode()


def _synced(path: Path, content: bytes) -> Path:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    return path


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder} ({error.strerror}); free some space or choose another --out."
        ) from None
