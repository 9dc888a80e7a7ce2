"""A hospital's current order sets, from a table with one line of a set a row."""

from collections import Counter, defaultdict
from pathlib import Path

from fhir_orderset.errors import InputError
from fhir_orderset.records import CurrentLine, CurrentSet, fold, item_key
from fhir_orderset.settings import Settings
from orderset_tables.cells import clean, commonest, is_rounded, kind, label, shape
from orderset_tables.columns import Layout
from orderset_tables.grid import BadLines, HeldTable
from orderset_tables.table import read_blocks

COLUMNS = ("order_set", "code", "default", "system", "display", "type", "required", "choice")
LAYOUT = Layout(COLUMNS, required=COLUMNS[:3], needs_mapped=False)

_YES = ("on", "yes", "y", "true", "t", "1", "x", "✓", "✔", "checked", "ticked", "selected", "required")
_NO = ("off", "no", "n", "false", "f", "0", "", "unchecked", "unticked", "unselected", "optional")


def read_current(path: Path | HeldTable, settings: Settings) -> list[CurrentSet]:
    bad = BadLines(settings.skip_bad_lines)
    lines: defaultdict[str, list[CurrentLine]] = defaultdict(list)
    spellings: defaultdict[str, Counter[str]] = defaultdict(Counter)
    name = ""
    for block in read_blocks(path, LAYOUT, settings, bad):
        for at, number in enumerate(block.numbers):
            row = {column: label(block[column][at]) for column in COLUMNS}
            row["code"] = clean(block["code"][at])
            for flag in ("default", "required"):
                row[flag] = row[flag].lower().rstrip(".")
            # People name a set once, in a merged cell or a heading above its lines.
            name = row["order_set"] or name
            if not row["code"] and not row["display"]:
                continue
            if fault := _fault(row, name):
                bad.add(f"{block.grid.place} {number}", fault)
                continue
            spellings[fold(name)][name] += 1
            lines[fold(name)].append(_line(row, place=f"row {number}"))
    if not lines:
        raise InputError(
            f"{path} lists no order sets under its header; add their lines or leave out --current."
        )
    return [
        CurrentSet(commonest(names), commonest(names), tuple(lines[key]), aliases=frozenset(names))
        for key, names in sorted(spellings.items())
    ]


def _fault(row: dict[str, str], name: str) -> str | None:
    if not name:
        return "the line belongs to no order set"
    if is_rounded(row["code"]):
        return "a spreadsheet has rounded the code to the form 9.99E+99"
    for column, expected in (("default", "on or off"), ("required", "yes or no")):
        if row[column] not in _YES + _NO:
            return f"expected {column} to be {expected}, found a value shaped like '{shape(row[column])}'"
    return None


def _line(row: dict[str, str], place: str) -> CurrentLine:
    return CurrentLine(
        display=row["display"] or row["code"],
        keys=(item_key(row["system"], row["code"]),) if row["code"] else (),
        on=row["default"] in _YES,
        kind=kind(row["type"]),
        required=row["required"] in _YES,
        choices=(fold(row["choice"]),) if row["choice"] else (),
        place=place,
        problem=None if row["code"] else "it has no code",
    )
