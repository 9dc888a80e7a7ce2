"""The rows of a text table, whatever its encoding and separator."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice, pairwise, repeat
from typing import TextIO

from fhir_orderset.errors import InputError
from fhir_orderset.toolkit import log, looks_western, open_utf8
from orderset_tables.files import File
from orderset_tables.grid import ROWS_ABOVE_HEADER, BadLines, Grid, Row, Run, in_runs
from orderset_tables.header import HeaderFinder, is_names

SEPARATORS = ",;\t|^~: "
CHARACTERS_IN_A_CHUNK = 2**16
LONGEST_LINE = 1_000_000
LONGEST_HEADER = 100_000
MOST_LINES_IN_A_ROW = 200

_DECLARED = re.compile(r'"?sep=(.)', re.IGNORECASE)
_UNDECODED = re.compile("[\udc80-\udcff]")
_RULE = re.compile(r"-+( +-+)+ *")
_QUERY = re.compile(r"\s*(SQL>|\d+>|(\d+\s+)?select\s)", re.IGNORECASE)

Line = tuple[int, str]
Chunk = tuple[Sequence[int], list[str]]
"""Lines and their numbers. Checking and splitting many at once is what keeps a clean file quick."""


def text_grids(file: File, encoding: str | None, finder: HeaderFinder, bad: BadLines) -> Iterator[Grid]:
    """The file's one grid, if it has a header."""
    if encoding is None and looks_western(file):
        encoding = "cp1252"
        log.warning("%s is not Unicode and is read as cp1252; if names look wrong, give --encoding.", file)
    place = f"{file}, line"
    unended: list[int] = []
    with open_utf8(file, encoding, keep_bad_bytes=bad.skip) as stream:
        lines = _Lines(_chunks(io.TextIOWrapper(stream, "utf-8", "surrogateescape"), place, bad, unended))
        top = list(islice(lines, ROWS_ABOVE_HEADER))
        texts = [text if len(text) <= LONGEST_HEADER and not _QUERY.match(text) else "" for _, text in top]
        declared = _DECLARED.match(texts[0]) if top else None
        separators = (declared[1].strip('"') if declared else "") + SEPARATORS
        for at in range(len(top)):
            for splitter in _splitters(texts[at:], separators):
                header = splitter.header(texts[at:])
                if positions := finder.match(header):
                    lines.ahead.extendleft(reversed(top[at + 1 :]))
                    above = [(number, splitter.header([text])) for number, text in top[:at]]
                    runs = splitter.runs(lines, header, place, bad)
                    yield Grid(place, header, positions, runs, above, splitter.separator, unended=unended)
                    return
        for line, below in pairwise(text for text in texts[:10] if any(map(str.isalnum, text))):
            for splitter in map(_Splitter, separators.rstrip(": ")):
                finder.offer(splitter.header([line]), splitter.header([below]))


def _splitters(texts: list[str], separators: str) -> Iterator["_Splitter | _Slicer"]:
    """The ways to split a table whose header is the first of these lines."""
    if len(texts) > 1 and _RULE.fullmatch(texts[1]):
        slicer = _Slicer(texts[1])
        if all(len(slicer.header([text])) > 1 for text in texts[:3] if text.strip()):
            yield slicer
    yield from (_Splitter(separator) for separator in separators if separator in texts[0])


def _chunks(text: TextIO, place: str, bad: BadLines, unended: list[int]) -> Iterator[Chunk]:
    first = 1
    while chunk := text.read(CHARACTERS_IN_A_CHUNK):
        chunk += text.readline(LONGEST_LINE + 1)
        lines = chunk.removesuffix("\n").split("\n")
        numbers = range(first, first + len(lines))
        first += len(lines)
        if len(lines[-1]) > LONGEST_LINE:
            raise InputError(
                f"{place} {first - 1}: the line is longer than the limit of {LONGEST_LINE:,} characters; "
                "check that the file is a table."
            )
        if not chunk.endswith("\n"):
            unended.append(first - 1)
        if not _fault(chunk):
            yield numbers, lines
            continue
        for number, line in zip(numbers, lines, strict=True):
            if fault := _fault(line):
                bad.add(f"{place} {number}", fault)
            else:
                yield [number], [line]


def _fault(text: str) -> str | None:
    if "\0" in text:
        return "it holds binary data"
    return "its text does not decode" if not text.isascii() and _UNDECODED.search(text) else None


class _Lines:
    """A file's lines, to be taken one at a time or, while none waits in `ahead`, by the chunk."""

    def __init__(self, chunks: Iterator[Chunk]) -> None:
        self.chunks = chunks
        self.ahead: deque[Line] = deque()

    def __iter__(self) -> "_Lines":
        return self

    def __next__(self) -> Line:
        if not self.ahead:
            self.ahead.extend(zip(*next(self.chunks), strict=True))
        return self.ahead.popleft()


class _Slicer:
    """Cuts lines of fixed width where the rule under the header does, as sqlcmd and SQL*Plus write them."""

    separator = " "

    def __init__(self, rule: str) -> None:
        starts = [dashes.start() for dashes in re.finditer("-+", rule)]
        self._gaps = [slice(start - 1, start) for start in starts[1:]]
        self._cells = [slice(*span) for span in pairwise([*starts, None])]

    def header(self, texts: Sequence[str]) -> list[str]:
        """A line that runs across a gap stays whole, and so is a footer or a bad line."""
        text = texts[0].expandtabs()
        if "".join(map(text.__getitem__, self._gaps)).strip():
            return [text]
        return [text[cell].strip() for cell in self._cells]

    def runs(self, lines: _Lines, header: list[str], place: str, bad: BadLines) -> Iterator[Run]:
        return in_runs((number, self.header([text])) for number, text in lines)


class _Splitter:
    """Splits lines into cells. A quote that never closes costs its own line, not those that follow."""

    def __init__(self, separator: str) -> None:
        self.separator = separator
        self._reader = partial(csv.reader, delimiter=separator, skipinitialspace=separator != " ")

    def header(self, texts: Sequence[str]) -> list[str]:
        """The cells of the first line. A name may hold a line break."""
        with suppress(csv.Error):
            return next(self._reader([f"{text}\n" for text in texts[:20]], strict=True), [])
        return texts[0].split(self.separator)

    def runs(self, lines: _Lines, header: list[str], place: str, bad: BadLines) -> Iterator[Run]:
        for _ in range("".join(header).count("\n")):
            next(lines, None)
        while True:
            yield from in_runs(self._waiting(lines, len(header), place, bad))
            if not (chunk := next(lines.chunks, None)):
                return
            if cells := self._regular(list(chunk[1]), len(header)):
                yield Run(chunk[0], cells, len(header))
            else:
                lines.ahead.extend(zip(*chunk, strict=True))

    def _regular(self, texts: list[str], width: int) -> list[str] | None:
        """All the cells of lines that each are a whole row. One split serves those without a quote."""
        quoted = [at for at, text in enumerate(texts) if '"' in text]
        try:
            rows = list(self._reader(map(texts.__getitem__, quoted), strict=True))
        except csv.Error:
            return None
        if len(rows) != len(quoted) or set(map(len, rows)) - {width}:
            return None
        if len(rows) == len(texts):
            return list(chain.from_iterable(rows))
        for at in quoted:
            texts[at] = self.separator * (width - 1)
        if set(map(str.count, texts, repeat(self.separator))) != {width - 1}:
            return None
        cells = self.separator.join(texts).split(self.separator)
        for at, row in zip(quoted, rows, strict=True):
            cells[at * width : (at + 1) * width] = row
        return cells

    def _waiting(self, lines: _Lines, width: int, place: str, bad: BadLines) -> Iterator[Row]:
        while lines.ahead:
            number, text = next(lines)
            if cells := self._cells(text, lines, width):
                yield number, cells
            else:
                bad.add(f"{place} {number}", "a quote is not closed, or a quoted cell is too long")

    def _cells(self, text: str, lines: _Lines, width: int) -> list[str] | None:
        """The cells of the row that starts with this line, which may run on over further lines."""
        literal = text.split(self.separator)
        if '"' not in text:
            return literal
        # Those who write commas and semicolons quote their cells. The others often do not.
        unquoted = literal if len(literal) == width and self.separator not in ",;" else None
        try:
            # The reader asks for a second line, and so raises IndexError, only inside an open quote.
            cells = next(self._reader(iter([text].pop, None)))
        except csv.Error:
            return None
        except IndexError:
            return self._run_on(text, lines, width) or unquoted
        return cells if len(cells) == width else unquoted or cells

    def _run_on(self, text: str, lines: _Lines, width: int) -> list[str] | None:
        taken: list[Line] = []

        def further() -> Iterator[str]:
            yield text + "\n"
            for line in islice(lines, MOST_LINES_IN_A_ROW):
                taken.append(line)
                yield line[1] + "\n"

        with suppress(csv.Error):
            cells = next(self._reader(further(), strict=True))
            # An inch mark further down can close a stray quote, which then swallows the rows between.
            texts = [text, *(line for _, line in taken)]
            like_rows = sum(self._is_row(line, width) for line in texts)
            if like_rows < 2 and not any(self._is_plainly_row(line, width) for line in texts[1:-1]):
                return cells
        lines.ahead.extendleft(reversed(taken))
        return None

    def _is_plainly_row(self, text: str, width: int) -> bool:
        """Prose has a space after its commas."""
        return text.count(self.separator) == width - 1 and f"{self.separator} " not in text

    def _is_row(self, text: str, width: int) -> bool:
        cells = text.split(self.separator)
        return len(cells) >= width or (len(cells) > max(3, width / 2) and not is_names(cells[:3]))
