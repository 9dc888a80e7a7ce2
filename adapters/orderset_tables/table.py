"""A table of any format, as blocks of rows in named columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fhir_orderset.errors import InputError
from fhir_orderset.toolkit import log
from orderset_tables.cells import clean
from orderset_tables.columns import OFFSETS, TIMES, plain
from orderset_tables.delimited import text_grids
from orderset_tables.files import File, Source
from orderset_tables.grid import BadLines, Block, Grid, HeldTable, Row, Run, in_runs
from orderset_tables.header import HeaderFinder, lacking

_ZIP = b"PK\x03\x04"
_PARQUET = b"PAR1"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_DIGIT = re.compile(r"\d")
_FOOTER = re.compile(
    r"\(?([\d,.]+|no) (rows?|records?)\b.*|(grand )?totals?( rows| orders)?[\d\W]*|end of report\W*"
    r"|page \d+ of \d+|(report )?(created|exported|generated|printed|run)( (at|by|on)\b|:).*"
    r"|[\[(]?\d+ rows x \d+ columns\]|fetched \d+ row.*|rows: \d+|return value = \d+|go|commit complete\.?"
    r"|eof|end of (file|data)|trailer\W+\d+"
    # What the clients of SQL Server, Oracle, PostgreSQL, Teradata and Hive, and SAS, print around a result.
    r"|(completion time|(total )?execution time|elapsed( time)?|time( taken)?|warning|note):.*"
    r"|(row|record) count\b.*|(sql|\d+)>.*|copy \d+|spool off|changed database context.*|session altered.*"
    r"|(\*+ )?(commands?|query|statement) (completed|executed|processed|returned).*|\*+ total elapsed.*"
    r"|pl/sql procedure.*|(connected to|disconnected from)\b.*|version [\d.]+"
    r"|\(\d+ (zeile|ligne|fila).*\)|(abschlusszeit|heure de fin|hora de finalizaci.n)[^:]*:.*|warnung:.*",
    re.IGNORECASE,
)


def read_blocks(table: Source, finder: HeaderFinder, encoding: str | None, bad: BadLines) -> Iterator[Block]:
    """A table with a header gives at least one block, which may be empty. One without gives none."""
    if isinstance(table, HeldTable):
        positions = finder.match(table.header)
        finder.offer(table.header, ["0"] * len(table.header))
        grids = iter(
            [Grid(f"{table}, row", table.header, positions, in_runs(table.rows))] if positions else []
        )
    # The content tells the format, since exporters call text files .xls.
    elif (start := _start(table)) == _PARQUET:
        from orderset_tables.parquet import parquet_blocks

        yield from parquet_blocks(table, finder)
        return
    elif start == _ZIP:
        from orderset_tables.workbook import sheet_grids

        grids = sheet_grids(table, finder, bad)
    else:
        grids = text_grids(table, encoding, finder, bad)
    for grid in grids:
        yield from _Sieve(grid, finder, bad).blocks()


def _start(file: File) -> bytes:
    try:
        with file.open() as stream:
            start = stream.read(4)
    except FileNotFoundError:
        raise InputError(f"{file} does not exist.") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
    if not start:
        raise InputError(f"{file} is empty; export it again.")
    if start == _OLD_EXCEL:
        raise InputError(f"{file} is an xls workbook or has a password; save it as plain xlsx or CSV.")
    return start


class _Sieve:
    """Tells a grid's rows of data from its further headers, decoration and bad lines."""

    def __init__(self, grid: Grid, finder: HeaderFinder, bad: BadLines) -> None:
        self._finder = finder
        self._bad = bad
        self._first_short: int | None = None
        self._use(grid)

    def _use(self, grid: Grid) -> None:
        self._grid, self._width, self._titles = grid, len(grid.header), set(grid.header)
        places = grid.positions
        needed = [
            min(places[column] for column in group if column in places)
            for group in self._finder.layouts[0].required
        ]
        # Two cells tell nearly every row of data from the few that need a closer look.
        self._first, self._last = needed[0], max(needed)
        self._timed = next((places[c] for c in (*TIMES[::-1], *OFFSETS) if c in places), None)
        self._probe = self._first if self._timed is None else self._timed

    def blocks(self) -> Iterator[Block]:
        for number, cells in self._grid.above:
            if self._timed is not None and self._is_data(cells) and not _is_decoration(cells):
                self._bad.add(f"{self._grid.place} {number}", "a row of data stands above the header")
        yield self._block([])
        for run in self._grid.runs:
            if run.width == self._width and self._all_data(run):
                yield Block(self._grid, run.numbers, run)
            else:
                yield from self._sifted(run)
        if self._first_short:
            log.warning(
                "%s %d: this row, and any other short one, is read as ending in empty cells.",
                self._grid.place,
                self._first_short,
            )

    def _all_data(self, run: Run) -> bool:
        probes, lasts = run[self._probe], run[self._last]
        if all(map(_DIGIT.search, probes)) and self._titles.isdisjoint(probes) and all(lasts):
            return True
        return all(self._is_data(cells) for _, cells in run)

    def _is_data(self, cells: list[str]) -> bool:
        """False where it takes a closer look to tell."""
        if len(cells) != self._width or (probe := cells[self._probe]) in self._titles:
            return False
        if cells[self._last] and _DIGIT.search(probe):
            return True
        return sum(cell[:1].isdigit() for cell in cells) > 2 and cells[self._first][:1].isdigit()

    def _sifted(self, rows: Run) -> Iterator[Block]:
        data: list[Row] = []
        for number, cells in rows:
            if self._is_data(cells):
                data.append((number, cells))
            elif positions := self._as_header(number, cells):
                yield self._block(data)
                data = []
                self._use(replace(self._grid, header=cells, positions=positions))
            elif not _is_decoration(cells, self._width, self._last) and (whole := self._whole(number, cells)):
                data.append((number, whole))
        if data:
            yield self._block(data)

    def _as_header(self, number: int, cells: list[str]) -> dict[str, int] | None:
        """Where files were joined, each part is read by its own header."""
        if len(cells) < 2 or sum(cell[:1].isdigit() for cell in cells) > 1:
            return None
        positions = self._finder.match(cells)
        if not positions and self._finder.is_another_header(cells):
            place = f"{self._grid.place} {number}: a further header"
            raise lacking(place, None, cells, *self._finder.lacks(cells))
        return positions

    def _whole(self, number: int, cells: list[str]) -> list[str] | None:
        """Some exporters leave out the empty cells at the end of a row, and some add one."""
        width, place = self._width, f"{self._grid.place} {number}"
        if len(cells) <= self._last or any(map(clean, cells[width:])):
            self._bad.add(place, f"expected {width} cells as in the header, found {len(cells)}")
            return None
        if len(cells) < width:
            if number in self._grid.unended and not self._first_short:
                self._bad.add(place, "the file ends in the middle of a row")
                return None
            self._first_short = self._first_short or number
        return cells[:width] + [""] * (width - len(cells))

    def _block(self, rows: Sequence[Row]) -> Block:
        numbers = [number for number, _ in rows]
        return Block(
            self._grid, numbers, Run(numbers, [cell for _, row in rows for cell in row], self._width)
        )


def _is_decoration(cells: list[str], width: int = 0, last: int = 0) -> bool:
    """An empty row, a rule, a comment or a footer. `last` is the place of a cell that data would fill."""
    if cells and cells[0].startswith("#") and len(cells) != width:
        return len(cells) < width or not width
    filled = [cell for cell in map(clean, cells) if plain(cell)]
    if len(cells) == width and plain(cells[last]) and len(filled) > 2:
        return False
    texts = [*filled[:1], " ".join(filled), ":".join(cells).strip()]
    return not filled or any(map(_FOOTER.fullmatch, texts))
