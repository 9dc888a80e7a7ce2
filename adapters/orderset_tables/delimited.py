"""The rows of a text table, whatever its encoding and separator."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from fhir_orderset.errors import InputError
from fhir_orderset.toolkit import log, looks_western, open_utf8
from orderset_tables.columns import HeaderFinder
from orderset_tables.grid import ROWS_ABOVE_HEADER, BadLines, Grid, Row

SEPARATORS = ",;\t|^~: "
CHARACTERS_IN_A_CHUNK = 2**16
LONGEST_LINE = 1_000_000
MOST_LINES_IN_A_ROW = 200

_DECLARED = re.compile(r'"?sep=(.)', re.IGNORECASE)
_UNDECODED = re.compile("[\udc80-\udcff]")

Line = tuple[int, str]


def text_grids(path: Path, encoding: str | None, finder: HeaderFinder, bad: BadLines) -> Iterator[Grid]:
    """The file's one grid, if it has a header."""
    if encoding is None and looks_western(path):
        encoding = "cp1252"
        log.warning("%s is not Unicode and is read as cp1252; if names look wrong, give --encoding.", path)
    place = f"{path}, line"
    with open_utf8(path, encoding, keep_bad_bytes=bad.skip) as stream:
        lines = chain.from_iterable(_chunks(io.TextIOWrapper(stream, "utf-8", "surrogateescape"), place, bad))
        top = list(islice(lines, ROWS_ABOVE_HEADER))
        declared = _DECLARED.match(top[0][1]) if top else None
        for at in range(len(top)):
            for separator in (declared[1].strip('"') if declared else "") + SEPARATORS:
                ahead = deque(top[at + 1 :])
                header = _Splitter(separator, ahead, iter(())).quoted(top[at][1]) or []
                if positions := finder.match(header):
                    yield Grid(place, header, positions, _Splitter(separator, ahead, lines).rows(place, bad))
                    return


def _chunks(text: TextIO, place: str, bad: BadLines) -> Iterator[Iterable[Line]]:
    """Numbered lines. Checking many at once is what keeps a clean file quick."""
    first = 1
    while chunk := text.read(CHARACTERS_IN_A_CHUNK):
        chunk += text.readline(LONGEST_LINE + 1)
        lines = chunk.removesuffix("\n").split("\n")
        numbered = enumerate(lines, first)
        first += len(lines)
        if len(lines[-1]) > LONGEST_LINE:
            raise InputError(
                f"{place} {first - 1}: the line is longer than the limit of {LONGEST_LINE:,} characters; "
                "check that the file is a table."
            )
        yield _readable(numbered, place, bad) if _fault(chunk) else numbered


def _fault(text: str) -> str | None:
    if "\0" in text:
        return "it holds binary data"
    return "its text does not decode" if not text.isascii() and _UNDECODED.search(text) else None


def _readable(lines: Iterable[Line], place: str, bad: BadLines) -> Iterator[Line]:
    for number, line in lines:
        if fault := _fault(line):
            bad.add(f"{place} {number}", fault)
        else:
            yield number, line


class _Splitter:
    """Splits lines into cells. A quote that never closes costs its own line, not those that follow."""

    def __init__(self, separator: str, ahead: deque[Line], lines: Iterator[Line]) -> None:
        self._separator = separator
        self._ahead = ahead
        self._lines = lines
        self._reader = partial(csv.reader, delimiter=separator, skipinitialspace=separator != " ")
        # One reader serves every row of a single line. Asking it for a second line raises IndexError.
        self._single: list[str] = []
        self._single_reader = self._reader(iter(self._single.pop, None))

    def rows(self, place: str, bad: BadLines) -> Iterator[Row]:
        ahead, lines, separator = self._ahead, self._lines, self._separator
        while line := ahead.popleft() if ahead else next(lines, None):
            number, text = line
            if '"' not in text:
                yield number, text.split(separator)
            elif cells := self.quoted(text):
                yield number, cells
            else:
                bad.add(f"{place} {number}", "a quote is not closed, or a quoted cell is too long")

    def quoted(self, text: str) -> list[str] | None:
        """The cells of the row that starts with this line, which may run on over further lines."""
        self._single.append(text)
        try:
            return next(self._single_reader)
        except csv.Error:
            return None
        except IndexError:
            pass
        taken: list[Line] = []
        try:
            return next(self._reader(self._run_on(text, taken), strict=True))
        except csv.Error:
            self._ahead.extendleft(reversed(taken))
            return None

    def _run_on(self, text: str, taken: list[Line]) -> Iterator[str]:
        yield text + "\n"
        while len(taken) < MOST_LINES_IN_A_ROW:
            if not (line := self._ahead.popleft() if self._ahead else next(self._lines, None)):
                return
            taken.append(line)
            yield line[1] + "\n"
