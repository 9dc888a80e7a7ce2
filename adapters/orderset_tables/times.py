"""A table's times as instants, with what only the whole file shows: the order of dates, and zones."""

import re
from array import array
from collections.abc import Callable, Iterable, Sequence
from datetime import timedelta
from itertools import count, filterfalse
from sys import intern
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.errors import InputError
from fhir_orderset.toolkit import log
from orderset_tables.cells import shape
from orderset_tables.days_and_clocks import DAY, EPOCH
from orderset_tables.spellings import EARLIEST, FRACTION, LATEST, Form, clock_text, read_pairs, read_times

MOST_REMEMBERED = 100_000
SUSPECT_MIDNIGHTS = 10
DAYS_FROM_1900_TO_1904 = 1462
# Clocks change on the quarter hour, so one look-up serves every time within it.
QUARTER = 900

_CLOCK_OR_FRACTION = re.compile(r"0\.([0-5]\d)")

Place = Callable[[int], str]
"""Where a row stands, by its index."""


class TimeColumn:
    """One column of times. It reads each spelling once, but forgets old ones to keep memory flat."""

    def __init__(self, name: str, place: Place) -> None:
        self.name = name
        self.place = place
        self.serials_from_1904 = False
        self.digits: set[int] = set()
        """The lengths of the clocks that are only digits, beside a column of dates."""
        self.has_fractions = False
        self.as_fraction: dict[int, float] = {}
        """By reading, the seconds to add if a clock such as 0.25 turns out to be a fraction of a day."""
        self._shapes: dict[int, str] = {}
        self._numbers: dict[Any, int] = {}
        self._readings = array("d")
        self._rows = array("i")

    def __len__(self) -> int:
        return len(self._rows)

    def extend(self, cells: Iterable[str], days: Iterable[str] | None = None) -> None:
        spelled: Sequence[Any] = tuple(cells if days is None else zip(days, cells, strict=True))
        if len(self._numbers) >= MOST_REMEMBERED:
            self._numbers.clear()
        if new := list(filterfalse(self._numbers.__contains__, dict.fromkeys(spelled))):
            readings, first = read_times(new) if days is None else read_pairs(new), len(self._readings) // 4
            self._numbers.update(zip(new, count(first)))
            self._readings.frombytes(readings.tobytes())
            for at in np.flatnonzero(readings[:, 3] == Form.UNREADABLE).tolist():
                self._shapes[first + at] = intern(shape(new[at] if days is None else " ".join(new[at])))
            if days is not None:
                self._note_numbers((cell for _, cell in new), first)
        self._rows.fromlist(list(map(self._numbers.__getitem__, spelled)))

    def _note_numbers(self, cells: Iterable[str], first: int) -> None:
        for at, cell in enumerate(cells, first):
            if ":" in cell:
                continue
            if (clock := clock_text(cell)).isdecimal() and len(clock) <= 6:
                self.digits.add(len(clock))
            elif FRACTION.fullmatch(clock):
                self.has_fractions = True
            elif either := _CLOCK_OR_FRACTION.fullmatch(clock):
                self.as_fraction[at] = int(either[1]) * (DAY / 100 - 60)

    def extend_read(self, readings: NDArray[np.float64]) -> None:
        """Takes a `Reading` for each row, and keeps one of each run of equals."""
        starts = np.append(True, readings[1:, 0] != readings[:-1, 0])[: len(readings)]
        self._rows.frombytes((len(self._readings) // 4 + np.cumsum(starts) - 1).astype(np.int32).tobytes())
        self._readings.frombytes(readings[starts].tobytes())

    @property
    def readings(self) -> NDArray[np.float64]:
        """The four parts of `Reading`, each with one value for every spelling."""
        return np.frombuffer(self._readings).reshape(-1, 4).T

    def by_row(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[np.frombuffer(self._rows, np.int32)]

    def first_place(self, spellings: NDArray[np.bool_]) -> str | None:
        return self.place(int(np.argmax(self.by_row(spellings)))) if spellings.any() else None

    def fault(self, row: int) -> str:
        """Why a row's time is unreadable."""
        if (found := self._shapes.get(self._rows[row])) is None:
            return f"the date in {self.name} does not fit --date-order"
        return (
            f"expected {self.name} to be a real date and time such as 1999-12-31 23:59, "
            f"found a value shaped like '{found}'"
        )


Instants = tuple[NDArray[np.float64], NDArray[np.int8]]
"""For each row, seconds since 1970-01-01T00:00Z or NaN, and the `Form` that says why it is NaN."""


def months_first(tables: Sequence[Sequence[TimeColumn]], given: str | None) -> list[bool]:
    """For each table, whether its months come first. One that does not show it follows the others."""
    shown = [_order_shown(columns, given) for columns in tables]
    orders = {given} if given else set(filter(None, shown))
    for columns, order in zip(tables, shown, strict=True):
        if not order and len(orders) != 1 and (place := _first(columns, lambda d, m, *_: abs(d - m) > 0)):
            raise InputError(
                f"{place}: the date is ambiguous, and no date in the file shows whether the day or "
                "the month comes first; give --date-order dmy or --date-order mdy."
            )
    return [order == "mdy" if order else orders == {"mdy"} for order in shown]


def _first(columns: Iterable[TimeColumn], test: Callable[..., NDArray[np.bool_]]) -> str | None:
    """The place of a time whose reading passes the test."""
    return next(filter(None, (column.first_place(test(*column.readings)) for column in columns)), None)


def _order_shown(columns: Sequence[TimeColumn], given: str | None) -> str | None:
    """A day that stands for "no date" shows nothing: a tool may have written it."""
    shown = {
        "dmy": _first(columns, lambda dmy, mdy, *_: np.isnan(mdy) & _is_real(dmy)),
        "mdy": _first(columns, lambda dmy, mdy, *_: np.isnan(dmy) & _is_real(mdy)),
    }
    places = {order: place for order, place in shown.items() if place}
    if given in places or not places:
        return given
    if len(places) == 2:
        raise InputError(
            f"{places['dmy']} puts the day before the month, but {places['mdy']} puts it after; "
            "correct one, or say which is right with --date-order dmy or mdy."
        )
    order, place = places.popitem()
    if given:
        raise InputError(f"{place}: a date fits only {order}, but --date-order is {given}; change it.")
    return order


def check_zones(columns: Sequence[TimeColumn]) -> None:
    """For a job with no `--timezone`."""

    def local(
        dmy: NDArray[np.float64], mdy: NDArray[np.float64], *rest: NDArray[np.float64]
    ) -> NDArray[np.bool_]:
        return np.isnan(rest[0]) & (rest[1] <= Form.SERIAL) & _is_real(np.fmax(dmy, mdy))

    if not (place := _first(columns, local)):
        return
    if _first(columns, lambda _dmy, _mdy, offset, _form: ~np.isnan(offset)):
        raise InputError(
            f"{place}: a time has no zone, while others have one; "
            "name its zone with --timezone, such as America/New_York or UTC."
        )
    log.warning(
        "The table's times have no zone; give --timezone, or a stay across a clock change is an hour out."
    )


def _is_real(wall: NDArray[np.float64]) -> NDArray[np.bool_]:
    return (wall >= EARLIEST) & (wall < LATEST)


def instants(column: TimeColumn, month_first: bool, zone: str | None) -> Instants:
    # 8 could be an hour or 00:08, and 830 beside 83000 could be 08:30 or 00:08:30.
    digits = column.digits - {1} if column.has_fractions else column.digits
    if digits and (max(digits) <= 2 or min(digits) <= 4 < max(digits)):
        raise InputError(
            f"{column.place(0)}: the digits of the {column.name} times do not show which are the hours; "
            "export them as 08:30."
        )
    dmy, mdy, offset, forms = column.readings
    wall, form = (mdy if month_first else dmy).copy(), forms.astype(np.int8)
    if column.has_fractions:
        wall[list(column.as_fraction)] += list(column.as_fraction.values())
    if column.serials_from_1904:
        wall[np.isin(form, (Form.SERIAL, Form.WHOLE_SERIAL))] += DAYS_FROM_1900_TO_1904 * DAY
    real = _is_real(np.fmax(dmy, mdy))
    form[~real & (form < Form.MISSING)] = Form.MISSING
    form[real & np.isnan(wall)] = Form.UNREADABLE
    # A spreadsheet writes midnight as a whole number, but so it does a date that never had a time.
    form[form == Form.WHOLE_SERIAL] = Form.SERIAL if (form <= Form.SERIAL).any() else Form.DATE_ONLY
    wall[form > Form.SERIAL] = np.nan
    if (form <= Form.SERIAL).sum() >= SUSPECT_MIDNIGHTS and not (wall % DAY > 0).any():
        log.warning(
            "Every %s time is midnight; if these are only dates, export them with times.", column.name
        )
    if zone and (local := np.isnan(offset) & ~np.isnan(wall)).any():
        wall[local] -= _offsets(wall[local], ZoneInfo(zone))
    np.subtract(wall, offset, out=wall, where=~np.isnan(offset))
    return column.by_row(wall), column.by_row(form)


def _offsets(wall: NDArray[np.float64], zone: ZoneInfo) -> NDArray[np.float64]:
    """A time that the clocks pass twice is taken as the first; one that they skip, as not yet changed."""
    quarters, which = np.unique(wall // QUARTER, return_inverse=True)
    moments = (EPOCH + timedelta(seconds=quarter * QUARTER) for quarter in quarters.tolist())
    return np.array([(zone.utcoffset(moment) or timedelta()).total_seconds() for moment in moments])[which]
