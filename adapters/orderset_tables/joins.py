"""Filters on a table's rows, and the columns that look-ups add to them."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.records import ABSENT, fold
from fhir_orderset.settings import Lookup, TableRows
from orderset_tables.cells import clean, identifier, loosely
from orderset_tables.coded import Coded, Mask, combined
from orderset_tables.columns import CATALOGUED, CODES, ITEM_NAMES, NAMES, own
from orderset_tables.frame import Frame
from orderset_tables.spellings import Form


def passes(frame: Frame, rows: TableRows) -> Mask:
    passing = np.ones(len(frame), np.bool_)
    for name, values in rows.keep.items():
        passing &= frame[own(name)].flag(_one_of(values))
    for name, values in rows.drop.items():
        passing &= ~frame[own(name)].flag(_one_of(values))
    return passing


def _one_of(values: Sequence[str]) -> Callable[[str], bool]:
    """Case does not count, `*` stands for any text, and an empty value for a cell with none."""
    forms = [".+" if value == "*" else _pattern(value) for value in values]
    pattern = re.compile("|".join(forms) if forms else "(?!)")
    return lambda cell: bool(
        pattern.fullmatch(fold(identifier(cell))) or pattern.fullmatch(fold(clean(cell)))
    )


def _pattern(value: str) -> str:
    return ".*".join(map(re.escape, fold(clean(value)).split("*")))


def filled_in(first: Coded[str], second: Coded[str]) -> Coded[str]:
    """The first column, with the second's values where it has none."""
    return combined(first, second).map(lambda cells: cells[0] if clean(cells[0]) else cells[1])


def join(frame: Frame, lookup: Lookup, other: Frame, notes: list[str]) -> None:
    """Gives each row the columns of its row in the other table. A row is never doubled."""
    frame.refuse_rounded([own(name) for name in lookup.on])
    other.refuse_rounded([own(name) for name in lookup.on.values()])
    mine, theirs, keys = _keys(_key(frame, lookup.on), _key(other, lookup.on.values()))
    usable = other.keep & (theirs != ABSENT)
    passing = np.flatnonzero(usable & passes(other, lookup))
    # The last entry of each table by key is what ABSENT picks.
    listed, row = np.zeros(keys + 1, np.bool_), np.full(keys + 1, ABSENT)
    listed[theirs[usable]] = True
    row[theirs[passing]] = passing
    passes_empty = all(_one_of(values)("") for values in lookup.keep.values()) and not any(
        _one_of(values)("") for values in lookup.drop.values()
    )
    if unmatched := int((frame.keep & ~listed[mine]).sum()):
        notes.append(
            f"{frame.source.name} has rows with no match in {other.source.name}: {unmatched:,}. "
            "If they are many, check `on` in its look-up."
        )
    frame.drop("filtered_out", np.where(listed, row == ABSENT, not passes_empty)[mine])

    unclear = np.zeros(keys + 1, np.bool_)

    def source_rows(values: NDArray[Any], has_value: Mask) -> NDArray[np.int64]:
        """For each row of the frame, a row with its value, unless those of its key disagree."""
        rows = passing[has_value[passing]]
        chosen = np.full(keys + 1, ABSENT)
        chosen[theirs[rows]] = rows
        differing = theirs[rows[values[rows] != values[chosen[theirs[rows]]]]]
        chosen[differing], unclear[differing] = ABSENT, True
        return chosen[mine]

    for name, column in other.columns.items():
        if name in NAMES:
            cells = column.map(clean)
            numbers = cells.number({value: at for at, value in enumerate(cells.values) if value})
            taken = np.append(numbers, len(cells.values))[source_rows(numbers, numbers != ABSENT)]
            found = Coded([*cells.values, ""], taken.astype(np.int32))
            name = CATALOGUED if name in ITEM_NAMES and _is_by_item(frame, lookup) else name
            frame.columns[name] = filled_in(found, frame[name]) if name in frame else found
    for name, (seconds, forms) in other.times.items():
        rows = source_rows(np.nan_to_num(seconds), forms != Form.MISSING)
        frame.times[name] = np.append(seconds, np.nan)[rows], np.append(forms, np.int8(Form.MISSING))[rows]
    if left := int((frame.keep & unclear[mine]).sum()):
        notes.append(
            f"{frame.source.name} has rows whose matches in {other.source.name} disagree, so that the "
            f"value is left out: {left:,}. Add a column to `on`, or a filter, in its look-up."
        )


def _key(frame: Frame, names: Iterable[str]) -> Coded[tuple[str, ...]]:
    return combined(*(frame[own(name)].map(identifier) for name in names))


def _keys(
    mine: Coded[tuple[str, ...]], theirs: Coded[tuple[str, ...]]
) -> tuple[NDArray[np.int32], NDArray[np.int32], int]:
    """Each row's key as a number, in both tables, and the count of numbers."""
    numbers = {key: at for at, key in enumerate(theirs.values) if all(key)}
    if strays := [key for key in mine.values if key not in numbers and all(key)]:
        loose: dict[tuple[str, ...], int] = {}
        for key, number in numbers.items():
            if loose.setdefault(near := tuple(map(loosely, key)), number) != number:
                loose[near] = ABSENT
        numbers |= {key: loose.get(tuple(map(loosely, key)), ABSENT) for key in strays}
    return mine.number(numbers), theirs.number(numbers), len(theirs.values)


def _is_by_item(frame: Frame, lookup: Lookup) -> bool:
    """A table of items is a catalogue. A table of orders holds what someone typed, however it is reached."""
    places = frame.grid.positions
    of_item = {places[column] for column in (*CODES, "system", "type") if column in places}
    return {places[own(name)] for name in lookup.on} <= of_item
