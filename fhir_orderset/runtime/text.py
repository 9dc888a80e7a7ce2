"""The one place where input is decoded: a file as it was saved goes in, plain UTF-8 comes out."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, Literal, Protocol

from fhir_orderset.errors import InputError

_CHUNK = 1 << 18
_GZIP = b"\x1f\x8b"
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_MARKS = {"\ufeff".encode(name): name for name in (*_WIDE, "utf-8")}
# Other code pages give themselves away as runs of accents, symbols inside words, or unused bytes.
_NOT_WESTERN = re.compile(
    rb"[\xc0-\xff]{4}|[\x81\x8d\x8f\x90\x9d\xff]|[A-Za-z][\x82-\x87\xa1-\xa5\xb3\xb9\xbe\xbf][a-z]"
)


class Stored(Protocol):
    """A file, on disk or inside an archive. Errors call it by its `str`."""

    def open(self, mode: Literal["rb"], /) -> AbstractContextManager[io.BufferedReader]: ...


class _UnreadableError(Exception):
    """The cause of a failure, before its line is known."""


@contextmanager
def open_utf8(
    path: Stored | str, encoding: str | None = None, *, keep_bad_bytes: bool = False, label: str | None = None
) -> Iterator[BinaryIO]:
    """The file, gunzipped if need be, as UTF-8 with no byte-order mark. Line ends stay as they are.

    `encoding` is the code page to use if the file is not Unicode. With `keep_bad_bytes`, bytes that do
    not decode are passed on, for a reader that skips bad lines. Errors call the file `label`.
    """
    chunks = _located(path, encoding, keep_bad_bytes, label or str(path))
    with closing(chunks), io.BufferedReader(_Stream(chunks), _CHUNK) as stream:
        yield stream


def read_text(path: Path | str, encoding: str | None = None) -> str:
    """The whole of a small file, with every line ending in a line feed alone."""
    with open_utf8(path, encoding) as stream:
        return stream.read().decode().replace("\r\n", "\n").replace("\r", "\n")


def looks_western(path: Stored | str) -> bool:
    """Whether the file is not Unicode and reads well as cp1252. That is a guess: tell the user of it."""
    with suppress(_UnreadableError, OSError), closing(_unzipped(path)) as chunks:
        head = next(chunks, b"")
        if _marked(head)[0] is None:
            sample = next((chunk for chunk in chain([head], chunks) if not chunk.isascii()), b"")
            return not _mostly_utf8(sample) and not _NOT_WESTERN.search(sample)
    return False


def _located(path: Stored | str, encoding: str | None, keep_bad_bytes: bool, label: str) -> Generator[bytes]:
    try:
        yield from _decoded(path, encoding, keep_bad_bytes)
    except _UnreadableError as fault:
        # Counting lines only after a failure keeps that work off every good file.
        line = 1
        with suppress(_UnreadableError, OSError):
            for chunk in _decoded(path, encoding, keep_bad_bytes):
                line += chunk.count(b"\n")
        raise InputError(f"{label}, line {line}: {fault}.") from None
    except FileNotFoundError:
        raise InputError(f"{label} does not exist.") from None
    except OSError as error:
        raise InputError(f"{label} cannot be read: {error.strerror}.") from None


def _unzipped(path: Stored | str) -> Generator[bytes]:
    with (Path(path) if isinstance(path, str) else path).open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP) else file
        try:
            yield from iter(lambda: stream.read1(_CHUNK), b"")
        except EOFError:
            raise _UnreadableError("the gzip file is cut short; copy or export it again") from None
        except (gzip.BadGzipFile, zlib.error):
            raise _UnreadableError("the gzip file is damaged; copy or export it again") from None


def _decoded(path: Stored | str, code_page: str | None, keep_bad_bytes: bool) -> Iterator[bytes]:
    _check_known(code_page)
    errors = "surrogateescape" if keep_bad_bytes else "strict"
    with closing(_unzipped(path)) as raw:
        name, head = _marked(next(raw, b""))
        decoder = None
        for chunk in chain([head], raw, [None]):
            if decoder is None:
                # ASCII reads the same in UTF-8 and in code pages, so the choice waits for another byte.
                if name not in _WIDE and (not chunk or chunk.isascii()):
                    yield chunk or b""
                    continue
                name = name or (code_page if code_page and not _mostly_utf8(chunk or b"") else "utf-8")
                decoder = codecs.getincrementaldecoder(name)(errors)
            try:
                yield decoder.decode(chunk or b"", final=chunk is None).encode("utf-8", errors)
            except UnicodeDecodeError as error:
                yield error.object[: error.start].decode(name or "utf-8", "replace").encode()
                raise _UnreadableError(
                    f"the text is not valid {name}; save the file as UTF-8 or, for a table, "
                    "name its code page with --encoding"
                ) from None


def _check_known(code_page: str | None) -> None:
    try:
        "a".encode(code_page or "utf-8")
    except (LookupError, ValueError):
        raise InputError(f"--encoding: expected a code page such as cp1252, found {code_page!r}.") from None


def _marked(head: bytes) -> tuple[str | None, bytes]:
    """The Unicode form that the start of a file shows, and that start without its mark."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            while head.startswith(mark):
                head = head.removeprefix(mark)
            return name, head
    if b"\0" in head[:64]:
        for name in _WIDE:
            text = head[:256].decode(name, "replace")
            if sum("\t" <= character <= "~" for character in text) > len(text) / 2:
                return name, head
    return None, head


def _mostly_utf8(sample: bytes) -> bool:
    """A code page seldom forms a UTF-8 sequence by chance, while damaged UTF-8 still holds many."""
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return 2 * text.count("\ufffd") <= beyond_ascii


class _Stream(io.RawIOBase):
    """Chunks of bytes as a file."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(rest))
        buffer[:size] = rest[:size]
        self._rest = rest[size:]
        return size
