"""A hospital's current order sets, from a table with one line of a set a row."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

from fhir_orderset.errors import InputError
from fhir_orderset.records import CurrentLine, CurrentSet, Kind, fold, item_key
from fhir_orderset.settings import Settings
from orderset_tables.cells import are_floats, clean, commonest, identifier, is_rounded, label, shape
from orderset_tables.columns import CURRENT_SETS, by_column
from orderset_tables.files import Source, tables_in
from orderset_tables.grid import BadLines, HeldTable
from orderset_tables.header import HeaderFinder
from orderset_tables.kinds import named_kind
from orderset_tables.table import read_blocks

COLUMNS = CURRENT_SETS.columns

_YES = ("on", "yes", "y", "true", "t", "1", "x", "✓", "✔", "checked", "ticked", "selected", "required")
_NO = ("off", "no", "n", "false", "f", "0", "", "unchecked", "unticked", "unselected", "optional")


def read_current(path: Path | HeldTable, settings: Settings) -> list[CurrentSet]:
    bad = BadLines(settings.skip_bad_lines)
    lines: defaultdict[str, list[CurrentLine]] = defaultdict(list)
    spellings: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for table in tables_in(path):
        name = ""
        rows = list(_rows(table, settings, bad))
        floats = are_floats(row["code"] for *_, row in rows)
        for place, number, row in rows:
            row["code"] = identifier(row["code"]) if floats else row["code"]
            # People name a set once, in a merged cell or a heading above its lines.
            name = row["order_set"] or name
            if not row["code"] and not row["display"] and row["default"] in _YES + _NO:
                continue
            if fault := _fault(row, name):
                bad.add(f"{place} {number}", fault)
                continue
            spellings[fold(name)][name] += 1
            lines[fold(name)].append(_line(row, f"row {number}", settings.types))
    if not lines:
        raise InputError(
            f"{path} lists no order sets under its header; add their lines or leave out --current."
        )
    return [
        CurrentSet(
            commonest(names),
            commonest(names),
            tuple(lines[key]),
            aliases=frozenset(names),
            skipped_lines=0 if at else bad.count,
        )
        for at, (key, names) in enumerate(sorted(spellings.items()))
    ]


def _rows(table: Source, settings: Settings, bad: BadLines) -> Iterator[tuple[str, int, dict[str, str]]]:
    finder, found = HeaderFinder([CURRENT_SETS], offered=by_column(settings.columns)), False
    for block in read_blocks(table, finder, settings.encoding, bad):
        found = True
        for number, *cells in zip(block.numbers, *(block[column] for column in COLUMNS), strict=True):
            row = dict(zip(COLUMNS, cells, strict=True))
            row = {column: clean(cell) if column == "code" else label(cell) for column, cell in row.items()}
            for flag in ("default", "required"):
                row[flag] = row[flag].lower().rstrip(".")
            yield block.grid.place, number, row
    if not found:
        raise finder.failure(str(table))


def _fault(row: dict[str, str], name: str) -> str | None:
    if not name:
        return "the line belongs to no order set"
    if is_rounded(row["code"]):
        return "a spreadsheet has rounded the code to the form 9.99E+99"
    for column, expected in (("default", "on or off"), ("required", "yes or no")):
        if row[column] not in _YES + _NO:
            return f"expected {column} to be {expected}, found a value shaped like '{shape(row[column])}'"
    return None


def _line(row: dict[str, str], place: str, types: Mapping[str, Kind]) -> CurrentLine:
    return CurrentLine(
        display=row["display"] or row["code"],
        keys=(item_key(row["system"], row["code"]),) if row["code"] else (),
        on=row["default"] in _YES,
        kind=named_kind(row["type"], types) or ("service" if row["type"] else "medication"),
        required=row["required"] in _YES,
        choices=(fold(row["choice"]),) if row["choice"] else (),
        place=place,
        problem=None if row["code"] else "it has no code",
    )
