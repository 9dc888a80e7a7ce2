"""A file, or a range of its bytes, as blocks of whole lines or as one JSON document."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

import msgspec

from fhir_orderset.errors import InputError
from fhir_orderset.toolkit import open_utf8
from orderset_fhir.files.listing import file_format
from orderset_fhir.mapping.batch import split

MAX_LINE = 256 << 20
MAX_DOCUMENT = 1 << 30
BLOCK = 1 << 18

_OTHER_FORMATS = {
    b"<": "XML or HTML, and only FHIR's JSON format is read; export it again with _format=json",
    b"PK\x03\x04": "a zip archive; unpack it and name the folder",
}


class Block(NamedTuple):
    text: bytes
    offset: int
    """Where it starts in the decoded file."""
    is_document: bool = False
    too_long: bool = False
    """It stands for one line that is over the limit, and has no text."""


@dataclass(frozen=True)
class Segment:
    """The lines of a file that start in a range of its bytes. Only a `divisible` file has a range."""

    path: Path
    label: str
    start: int = 0
    end: int | None = None
    export: int = 0
    """Where several exports are read together, a number that is greater for a later one."""

    def divisible(self) -> bool:
        """Whether the file is NDJSON whose bytes need no decoding, so that reading can start anywhere."""
        with replace(self, end=BLOCK)._open() as file:
            head = file.read(BLOCK).removeprefix(codecs.BOM_UTF8)
        return head.startswith(b'{"') and b"\n" in head and self._has_lines(head)

    def blocks(self) -> Iterator[Block]:
        with self._open() as stream:
            if self.end is not None:
                yield from self._lines(stream, b"", stream.tell())
                return
            head = stream.read(BLOCK)
            for mark, what in _OTHER_FORMATS.items():
                if head.lstrip().startswith(mark):
                    raise InputError(f"{self.label}, line 1: this is {what}.")
            if self._has_lines(head):
                yield from self._lines(stream, head, 0)
            else:
                yield Block(self._document(stream, head), 0, is_document=True)

    def line_at(self, offset: int) -> int:
        """Reads the file again, since counting lines as they pass would slow every good file."""
        line = 1
        with self._open(from_start=True) as stream:
            while offset > 0 and (chunk := stream.read(min(offset, BLOCK))):
                line += chunk.count(b"\n")
                offset -= len(chunk)
        return line

    @contextmanager
    def _open(self, *, from_start: bool = False) -> Iterator[BinaryIO]:
        if self.end is None:
            with open_utf8(self.path, keep_bad_bytes=True, label=self.label) as stream:
                yield stream
            return
        try:
            with self.path.open("rb") as file:
                if self.start and not from_start:
                    file.seek(self.start - 1)
                    _pass_line(file)
                yield file
        except OSError as error:
            raise InputError(f"{self.label} cannot be read: {error.strerror}.") from None

    def _has_lines(self, head: bytes) -> bool:
        """Content decides before the name does, since either form is saved under either extension."""
        first, *others = head.lstrip().split(b"\n", 3)
        if first.strip() in (b"{", b"[", b"[{"):
            return False
        return file_format(self.path) != ".json" or (
            any(map(bytes.strip, others)) and (_is_json(first) or sum(map(_is_json, others[:2])) == 2)
        )

    def _lines(self, stream: BinaryIO, head: bytes, offset: int) -> Iterator[Block]:
        while self.end is None or offset < self.end:
            text = head or stream.read(BLOCK if self.end is None else min(BLOCK, self.end - offset))
            if not text:
                return
            head, whole = b"", text.rfind(b"\n") + 1
            if whole < len(text):
                rest = stream.readline(MAX_LINE + 1)
                if len(text) - whole + len(rest) - rest.endswith(b"\n") > MAX_LINE:
                    yield Block(text[:whole], offset)
                    yield Block(b"", offset + whole, too_long=True)
                    offset += len(text) + len(rest) + (0 if rest.endswith(b"\n") else _pass_line(stream))
                    continue
                text += rest
            yield Block(text, offset)
            offset += len(text)

    def _document(self, stream: BinaryIO, head: bytes) -> bytes:
        text = bytearray(head)
        while chunk := stream.read(BLOCK):
            text += chunk
            if len(text) > MAX_DOCUMENT:
                raise InputError(
                    f"{self.label} is one JSON document of over {MAX_DOCUMENT >> 20:,} MiB, which is the "
                    "limit; export it as NDJSON, in a file whose name ends in .ndjson."
                )
        return text  # type: ignore[return-value]  # A copy as bytes would double the memory.


def _pass_line(stream: BinaryIO) -> int:
    passed = 0
    while chunk := stream.readline(BLOCK):
        passed += len(chunk)
        if chunk.endswith(b"\n"):
            break
    return passed


def _is_json(line: bytes) -> bool:
    try:
        return line.startswith(b"{") and bool(split(line))
    except (msgspec.DecodeError, RecursionError):
        return False
