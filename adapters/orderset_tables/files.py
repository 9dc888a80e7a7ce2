"""The tables of a source: one file, or those of a folder or zip."""

import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any, Literal, NoReturn

from fhir_orderset.errors import InputError
from orderset_tables.grid import HeldTable

# The last three are claimed only so that their user is told how to save them.
SUFFIXES = {
    ".csv",
    ".tsv",
    ".tab",
    ".psv",
    ".txt",
    ".rpt",
    ".parquet",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".xlsb",
    ".ods",
}
LARGEST_UNPACKED = 2 * 2**30

_FHIR_SUFFIXES = {".ndjson", ".jsonl"}
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, OSError)


@dataclass(frozen=True)
class File:
    """A file on disk, or a member of a zip, which is read in place so that no patient data is left behind."""

    path: Path
    name: str
    """Its path within the source."""
    zipped: bool = False

    def __str__(self) -> str:
        return f"{self.path}/{self.name}" if self.zipped else str(self.path)

    @contextmanager
    def open(self, mode: Literal["rb"] = "rb", /) -> Iterator["io.BufferedReader[Any]"]:
        if not self.zipped:
            with self.path.open(mode) as file:
                yield file
            return
        with _archive(self.path) as archive, io.BufferedReader(_Member(archive, self)) as member:
            yield member

    @contextmanager
    def seekable(self) -> Iterator[io.BufferedIOBase]:
        with self.open() as file:
            if not self.zipped:
                yield file
                return
            whole = io.BytesIO()
            while chunk := file.read(2**20):
                whole.write(chunk)
                if whole.tell() > LARGEST_UNPACKED:
                    raise InputError(f"{self} unpacks past the limit of 2 GB; unpack the zip first.")
            whole.seek(0)
            yield whole


Source = File | HeldTable


class _Member(io.RawIOBase):
    """A member's bytes, with damage reported where it is met."""

    def __init__(self, archive: zipfile.ZipFile, file: File) -> None:
        self._file = file
        with _refusing_damage(file.path):
            self._stream = archive.open(file.name)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "memoryview") -> int:  # type: ignore[override]
        with _refusing_damage(self._file.path):
            chunk = self._stream.read(len(buffer))
        buffer[: len(chunk)] = chunk
        return len(chunk)


def holds_tables(location: Path) -> bool:
    if not location.is_dir():
        return _suffix(location.name) in {*SUFFIXES, ".zip"}
    suffixes = {_suffix(name) for name in _walk(location)}
    return bool(suffixes & SUFFIXES) and not suffixes & _FHIR_SUFFIXES


def is_collection(location: Path | HeldTable) -> bool:
    return isinstance(location, Path) and (location.is_dir() or location.suffix.lower() == ".zip")


def tables_in(location: Path | HeldTable) -> list[Source]:
    """In the order of their names."""
    if isinstance(location, HeldTable):
        return [location]
    if not is_collection(location):
        return [File(location, location.name)]
    if location.is_dir():
        files = [File(location / name, name) for name in _walk(location)]
    else:
        with _archive(location) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/")]
        if len(set(names)) < len(names):
            raise InputError(f"{location} holds two files of one name; pack it again.")
        files = [
            File(location, name, zipped=True) for name in names if not any(map(_hidden, name.split("/")))
        ]
    tables: list[Source] = []
    for file in sorted(files, key=lambda file: file.name):
        if _suffix(file.name) in SUFFIXES:
            tables.append(file)
        elif _suffix(file.name) == ".zip" and not file.zipped:
            tables += tables_in(file.path)
    if not tables:
        raise InputError(f"{location} holds no table; expected CSV, TSV, xlsx or Parquet files.")
    return tables


def is_named(table: Source, pattern: str) -> bool:
    """Whether the pattern names the table or a folder that holds it, with or without its suffixes."""
    wanted = pattern.lower().replace("\\", "/").removeprefix("./").rstrip("/").replace("[", "[[]")
    name = "/" + table.name.lower()
    return any(fnmatchcase(name, f"*/{wanted}{end}") for end in ("", ".*", "/*"))


def stem(table: Source) -> str:
    """Its name in lower case, without folders or suffixes. A part of a Parquet table goes by its folder."""
    path = PurePosixPath(table.name.lower())
    name = path.parent.name if path.name.startswith("part") and path.parent.name else path.name
    name = name.removesuffix(".gz")
    return name.removesuffix(_suffix(name)) if _suffix(name) in SUFFIXES else name


def _suffix(name: str) -> str:
    return PurePosixPath(name.lower().removesuffix(".gz")).suffix


def _hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX")) and name not in (".", "..")


def _walk(top: Path) -> Iterator[str]:
    """The files in and below a folder, but for what a run wrote there."""
    seen = set()
    for place, folders, files in os.walk(top, onerror=_refuse, followlinks=True):
        folder = Path(place)
        is_output = "result.json" in files and "build.xlsx" in files
        if folder.resolve() in seen or (is_output and folder != top):
            folders.clear()
            continue
        seen.add(folder.resolve())
        folders[:] = sorted(name for name in folders if not _hidden(name))
        for name in files:
            if not _hidden(name) and not (is_output and name == "build.xlsx"):
                yield (folder / name).relative_to(top).as_posix()


def _refuse(error: OSError) -> NoReturn:
    raise InputError(f"{error.filename} cannot be read: {error.strerror}.")


def _archive(path: Path) -> zipfile.ZipFile:
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    with _refusing_damage(path):
        return zipfile.ZipFile(path)


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except RuntimeError:
        raise InputError(f"{path} has a password or a rare compression; unpack it first.") from None
    except _ZIP_FAULTS:
        raise InputError(f"{path} is damaged or not a zip; copy or pack it again.") from None
