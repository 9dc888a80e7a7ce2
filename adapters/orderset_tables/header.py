"""Finding a table's header and its columns, and saying what to do where some are missing."""

import json
import re
from collections.abc import Mapping, Sequence

from fhir_orderset.errors import InputError
from orderset_tables.cells import shape
from orderset_tables.columns import CODES, ITEM_NAMES, NAMES, OFFSETS, TIMES, Layout, plain

MOST_NAMES_SHOWN = 80
MOST_GUESSES = 3

_VALUE = re.compile(r"^[\W_]*\d|\d[:/]\d\d|\d-\d\d-\d")
_LONG_NUMBER = re.compile(r"\d{3}")
_CLOCK = re.compile(r"\d:\d\d")
_HINTS = {
    "encounter": "enc(ou|nt|_|$)|stay|visit|adm.*id|case",
    "admitted": "adm.*(time|date|dt)",
    "ordered": "^(?!.*(adm|disch|stop|end|birth)).*(time|date|dttm)",
    "minutes": "offset|minutes",
    "code": "code|drug|item",
    "patient": "(patient|person|subject).?(id|n[or])",
    "dose": "^(?!.*unit)dos",
    "dose_unit": "dos.*unit(?!_c$)",
    "route": "route(?!_c$)",
    "frequency": "freq(?!_id$)",
}
_OF_EVENTS = re.compile("time|dttm|offset|minut|stay|visit|encounter|order(?!.*_c$)", re.IGNORECASE)
_KNOWN = {name for names in NAMES.values() for name in names}


class LackingColumnsError(InputError):
    """What some files lack, and one config for them all."""

    def __init__(self, problems: Sequence[str], sections: Sequence[str]) -> None:
        advice = " To name the columns, fill in this config and give it with --config:\n"
        super().__init__(" ".join(problems) + advice + "\n\n".join(sections))
        self.problems, self.sections = problems, sections

    def __reduce__(self) -> tuple[type, tuple[Sequence[str], ...]]:
        return type(self), (self.problems, self.sections)


class HeaderFinder:
    """Tries rows as the header, and remembers the nearest miss for the error message.

    A table must have every column of `mapped`, and has those of `offered` if it has their names. A column
    that is mapped to no name is not read.
    """

    def __init__(
        self,
        layouts: Sequence[Layout],
        mapped: Mapping[str, str] | None = None,
        offered: Mapping[str, str] | None = None,
    ) -> None:
        self.layouts = list(layouts)
        """Once a header is found, only that which it fits."""
        self.mapped = mapped or {}
        self._names = {**(offered or {}), **self.mapped}
        self._nearest: tuple[dict[str, int], Sequence[str]] = {}, ()
        self._saw_times = False

    def match(self, row: Sequence[str]) -> dict[str, int] | None:
        """The position of each column that the row names, if it is the header."""
        for layout in self.layouts:
            found = self._positions(row, (*layout.columns, *layout.excluded))
            if not self._missing(layout, found) and found.keys().isdisjoint(layout.excluded):
                self.layouts = [layout]
                return found
        self._saw_times = self._saw_times or (len(row) > 2 and any(map(_CLOCK.search, row)))
        found = self._positions(row, self.layouts[0].columns)
        if len(found) > max(1, len(self._nearest[0])) and is_names(row):
            self._nearest = found, row
        return None

    def offer(self, row: Sequence[str], below: Sequence[str]) -> None:
        """Shows a row as the header in the error, if it holds only names and the next has values."""
        whole = len(row) == len(below) > 2 and all(cell.strip() for cell in row[1:-1])
        if not self._nearest[1] and whole and is_names(row) and not is_names(below):
            self._nearest = self._positions(row, self.layouts[0].columns), row

    def is_another_header(self, row: Sequence[str]) -> bool:
        """Whether a row that does not match is made of the names of columns all the same."""
        known = sum(plain(cell) in _KNOWN for cell in row)
        return known > max(2, len(row) / 2) and is_names(row)

    def lacks(self, row: Sequence[str]) -> tuple[dict[str, int], dict[str, str]]:
        """The columns that a row names, and those that keep it from being the header."""
        found = self._positions(row, self.layouts[0].columns)
        return found, self._missing(self.layouts[0], found)

    @property
    def may_hold_orders(self) -> bool:
        """Whether a table that has no header of a known kind shows stays, times or doses."""
        found, row = self._nearest
        telling = not found.keys().isdisjoint(("encounter", "ordered", *OFFSETS, "dose", "frequency"))
        return self._saw_times or telling or any(map(_OF_EVENTS.search, row))

    def failure(self, label: str, name: str | None = None) -> InputError:
        """`name` is that of the file, where the source has several."""
        if not (row := self._nearest[1]):
            wanted = ", ".join(self.lacks([])[1].values())
            return InputError(
                f"{label} has no header with the columns {wanted}; "
                "add one, or map the table's own names under [columns] in the config."
            )
        return lacking(label, name, row, *self.lacks(row))

    def _positions(self, row: Sequence[str], columns: Sequence[str]) -> dict[str, int]:
        places = {plain(cell): at for at, cell in reversed(list(enumerate(row))) if plain(cell)}
        found = {
            column: places[plain(name)]
            for column, name in self._names.items()
            if plain(name) in places and (column in columns or column in self.mapped)
        }
        taken = {at for column, at in found.items() if column in NAMES}
        free = {name: at for name, at in places.items() if at not in taken}
        for column in columns:
            known = [name for name in NAMES.get(column, ()) if name in free]
            if known and column not in found and self._names.get(column) != "":
                found[column] = free[known[0]]
        for column in TIMES:
            # A column called "order date" often holds the time too.
            if column not in found and f"{column}_date" in found:
                found[column] = found.pop(f"{column}_date")
        # The rest are not needed, and ids of orders take much memory.
        unused = [*CODES[1:]] if "code" in found else []
        unused += [] if "carrier" in found else ["order_id"]
        return {column: at for column, at in found.items() if column not in unused or column in self.mapped}

    def _missing(self, layout: Layout, found: Mapping[str, int]) -> dict[str, str]:
        """What to call each column that is needed and not found."""
        missing = {group[0]: group[0] for group in layout.required if found.keys().isdisjoint(group)}
        for column, name in self.mapped.items():
            if name and column not in found and not (column.endswith("_date") and column[:-5] in found):
                missing[column] = repr(name)
        return missing


def is_names(row: Sequence[str]) -> bool:
    """Whether a row holds no number, date or time, of which every row of orders or stays has one."""
    return not any(map(_VALUE.search, row))


def lacking(
    label: str, name: str | None, header: Sequence[str], found: Mapping[str, int], missing: Mapping[str, str]
) -> InputError:
    """The error for a header without some columns. It ends in a config to start from, if one would help."""
    cells = [" ".join(cell.split())[:60] for cell in header]
    cells = [shape(cell) if _LONG_NUMBER.search(cell) or not is_names([cell]) else cell for cell in cells]
    listed = ", ".join(list(filter(None, cells))[:MOST_NAMES_SHOWN])
    problem = f"{label} has no column {', '.join(missing.values())} among {listed}."
    if not (wanted := [column for column in missing if column in NAMES]):
        return InputError(f"{problem} Correct that name in the config.")
    if "admitted" in missing and "ordered" in found:
        problem += (
            " Give a table of admissions with --stays FILE, or count from admission in minutes or hours."
        )
    return LackingColumnsError([problem], [_starter(name, cells, found, wanted)])


def _starter(name: str | None, cells: Sequence[str], found: Mapping[str, int], wanted: Sequence[str]) -> str:
    """The columns that were found, those to fill in, and as comments those that seem to be there."""
    free = [cell for at, cell in enumerate(cells) if cell and at not in found.values()]

    def guesses(column: str) -> list[str]:
        names = [cells[found[other]] for other in ITEM_NAMES if other in found and column == "code"]
        hint = re.compile(_HINTS.get(column, column), re.IGNORECASE)
        return [*map(_quoted, [*filter(hint.search, free), *names])][:MOST_GUESSES]

    lines = ["[columns]"]
    if name:
        other = ['# holds = "stays"  # or "details" or "nothing", if its rows are not orders']
        lines = [
            "[[tables]]",
            f"file = {_quoted(name)}",
            *other * ("admitted" not in wanted),
            "[tables.columns]",
        ]
    lines += [f"{column} = {_quoted(cells[at])}" for column, at in found.items() if column in NAMES]
    of_orders = "ordered" in (*found, *wanted)
    if of_orders and not name and found.keys().isdisjoint(("admitted", *OFFSETS)):
        wanted = list(dict.fromkeys([*wanted, "admitted"]))
    for column in wanted:
        perhaps = " or ".join(guesses(column))
        lines.append(f'{column} = ""' + f"  # perhaps {perhaps}" * bool(perhaps))
    of_stays = ("admitted", "patient") * ("encounter" in (*found, *wanted))
    for column in _HINTS if of_orders else of_stays:
        if column not in (*found, *wanted) and column != "code" and (names := guesses(column)):
            lines.append(f"# {column} = {names[0]}")
    return "\n".join(lines)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
