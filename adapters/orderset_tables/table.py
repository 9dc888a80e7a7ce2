"""A table of any format, as blocks of rows in named columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from fhir_orderset.toolkit import log
from orderset_tables.cells import clean
from orderset_tables.columns import HeaderFinder, Layout, plain
from orderset_tables.delimited import text_grids
from orderset_tables.grid import BadLines, Grid, HeldTable, Row

# Larger blocks are slower: they outgrow the cache, and wake the garbage collector.
ROWS_IN_A_BLOCK = 100

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_FOOTER = re.compile(
    r"\(?[\d,.]+ (rows?|records?)\b.*|(grand )?totals?( rows| orders)?[\d\W]*|end of report\W*"
    r"|page \d+ of \d+|(report )?(created|exported|generated|printed|run)( (at|by|on)\b|:).*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Block:
    grid: Grid
    numbers: tuple[int, ...]
    columns: list[tuple[str, ...]]

    def __getitem__(self, column: str) -> tuple[str, ...]:
        """A column that the table lacks is empty."""
        at = self.grid.positions.get(column)
        return ("",) * len(self.numbers) if at is None else self.columns[at]


def read_blocks(path: Path | HeldTable, layout: Layout, settings: Settings, bad: BadLines) -> Iterator[Block]:
    finder = HeaderFinder(layout, settings.columns)
    found = False
    for grid in _grids(path, settings, finder, bad):
        found = True
        rows = _data_rows(grid, layout, bad)
        while block := list(islice(rows, ROWS_IN_A_BLOCK)):
            numbers, cells = zip(*block, strict=True)
            yield Block(grid, numbers, list(zip(*cells, strict=True)))
    if not found:
        raise finder.failure(str(path))


def _grids(path: Path | HeldTable, settings: Settings, finder: HeaderFinder, bad: BadLines) -> Iterator[Grid]:
    """The content tells the format, since exporters call text files .xls."""
    if isinstance(path, HeldTable):
        positions = finder.match(path.header)
        return iter([Grid(f"{path}, row", path.header, positions, path.rows)] if positions else [])
    try:
        with path.open("rb") as file:
            start = file.read(4)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if not start:
        raise InputError(f"{path} is empty; export it again.")
    if start == _OLD_EXCEL:
        raise InputError(f"{path} is an xls workbook or has a password; save it as plain xlsx or CSV.")
    if start == _ZIP:
        from orderset_tables.workbook import sheet_grids

        return sheet_grids(path, finder)
    return text_grids(path, settings.encoding, finder, bad)


def _data_rows(grid: Grid, layout: Layout, bad: BadLines) -> Iterator[Row]:
    width = len(grid.header)
    # One cell tells nearly every row of data from the few that need a closer look.
    probe = max(grid.positions[column] for column in layout.required)
    title = grid.header[probe]
    first_short = None
    for number, cells in grid.rows:
        if len(cells) != width or not cells[probe][:1].isalnum() or cells[probe] == title:
            if _is_decoration(cells, grid.header, probe):
                continue
            # Some exporters leave out the empty cells at the end of a row, and some add one.
            if len(cells) <= probe or any(map(clean, cells[width:])):
                bad.add(
                    f"{grid.place} {number}", f"expected {width} cells as in the header, found {len(cells)}"
                )
                continue
            if len(cells) < width:
                first_short = first_short or number
            cells = cells[:width] + [""] * (width - len(cells))
        yield number, cells
    if first_short:
        log.warning(
            "%s %d: this row, and any other short one, is read as ending in empty cells.",
            grid.place,
            first_short,
        )


def _is_decoration(cells: list[str], header: list[str], probe: int) -> bool:
    """An empty row, a rule, a comment, a footer, or the header again where files were joined."""
    if cells and cells[0].startswith("#") and len(cells) < len(header):
        return True
    if len(cells) > probe and (name := plain(cells[probe])):
        return name == plain(header[probe]) and plain(cells[0]) == plain(header[0])
    filled = [cell for cell in map(clean, cells) if plain(cell)]
    return not filled or bool(_FOOTER.fullmatch(filled[0]))
