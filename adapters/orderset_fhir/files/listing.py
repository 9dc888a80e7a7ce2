"""Which files of a folder are FHIR."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

import msgspec

from fhir_orderset.errors import InputError
from fhir_orderset.toolkit import log, open_utf8

_FORMATS = (".json", ".ndjson", ".jsonl", ".xml")
_TABLES = (".csv", ".tsv", ".tab", ".psv", ".txt", ".rpt", ".xlsx", ".xlsm", ".parquet")
_EXPORT = re.compile(r"\d+\.")
_HEAD = 1 << 14
_LARGEST_OTHER = 64 << 20
_STARTS_AS_FHIR = re.compile(rb'[\s\[]*\{\s*"resourceType"')


class _Typed(msgspec.Struct):
    resource_type: object = msgspec.field(default=None, name="resourceType")


_types = msgspec.json.Decoder(_Typed | list[_Typed | str | float | None]).decode_lines


def file_format(path: Path, formats: tuple[str, ...] = _FORMATS) -> str | None:
    name = path.name.lower().removesuffix(".gz")
    return next((suffix for suffix in formats if name.endswith(suffix)), None)


def fhir_files(location: Path, leave_out: Path | None = None) -> list[Path]:
    """The file itself, or those in and below the folder that are FHIR or may be."""
    if not location.is_dir():
        return [location]
    files = []
    for path in _current(location, list(_candidates(location, leave_out, _FORMATS))):
        if _may_be_fhir(path):
            files.append(path)
        elif path.name != "result.json" and path.stat().st_size:
            log.info("Passing over %s, which holds no FHIR resource", path)
    if not files:
        raise InputError(
            f"{location} holds no FHIR files; expected .ndjson, .jsonl or .json files, gzipped or not."
        )
    return files


def _current(top: Path, paths: list[Path]) -> list[Path]:
    """smart-fetch keeps each export in a numbered folder, and links at the top to the current files."""
    root = top.resolve()
    links = {path: path.resolve() for path in paths if path.parent == top and path.is_symlink()}
    links = {
        path: to for path, to in links.items() if to.parent.parent == root and _EXPORT.match(to.parent.name)
    }
    current, types = set(links.values()), {path.name.partition(".")[0] for path in links}

    def is_superseded(path: Path) -> bool:
        in_export = path.parent.parent == top and _EXPORT.match(path.parent.name)
        return bool(in_export) and path.name.partition(".")[0] in types and path.resolve() not in current

    return [
        path for path in paths if not (path in links and links[path].exists()) and not is_superseded(path)
    ]


def holds_only_tables(folder: Path) -> bool:
    has_tables = any(_candidates(folder, None, _TABLES))
    return has_tables and not any(map(_may_be_fhir, _candidates(folder, None, _FORMATS)))


def _candidates(top: Path, leave_out: Path | None, formats: tuple[str, ...]) -> Iterator[Path]:
    seen = {leave_out.resolve()} if leave_out else set()
    for name, folders, files in os.walk(top, onerror=_refuse, followlinks=True):
        folder = Path(name)
        if folder != top and folder.resolve() in seen:  # Links can make a loop.
            folders.clear()
            continue
        seen.add(folder.resolve())
        own_output = ["drafts"] if "result.json" in files else []
        folders[:] = sorted(f for f in folders if f[0] != "." and f not in ("__MACOSX", *own_output))
        yield from (folder / f for f in sorted(files) if f[0] != "." and file_format(Path(f), formats))


def _refuse(error: OSError) -> NoReturn:
    raise InputError(f"{error.filename} cannot be read: {error.strerror}.")


def _may_be_fhir(path: Path) -> bool:
    """False for sound files of another kind, such as a result, a manifest or an export's log.

    A broken file may be FHIR, so it goes on to be reported.
    """
    with open_utf8(path, keep_bad_bytes=True) as stream:
        head = stream.read(_HEAD)
        if file_format(path) == ".xml":
            return b"http://hl7.org/fhir" in head and not path.with_suffix(".json").exists()
        if _STARTS_AS_FHIR.match(head) or _has_resource(head[: head.rfind(b"\n") + 1]):
            return True
        return _has_resource(head + stream.read(_LARGEST_OTHER)) is not False


def _has_resource(text: bytes) -> bool | None:
    """None where the text is not JSON."""
    try:
        values = _types(text)
    except (ValueError, RecursionError, msgspec.DecodeError):
        return None
    flat = (each for value in values for each in (value if isinstance(value, list) else [value]))
    return any(isinstance(each, _Typed) and each.resource_type for each in flat)
