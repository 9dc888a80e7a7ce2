"""A table's times as instants, with what only the whole file shows: the order of dates, and zones."""

from array import array
from collections.abc import Callable, Sequence
from datetime import timedelta
from itertools import count, filterfalse
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from fhir_orderset.toolkit import log
from orderset_tables.cells import shape
from orderset_tables.days_and_clocks import DAY, EPOCH
from orderset_tables.spellings import Form, read_times

MOST_REMEMBERED = 100_000
SUSPECT_MIDNIGHTS = 10
DAYS_FROM_1900_TO_1904 = 1462
# Clocks change on the quarter hour, so one look-up serves every time within it.
QUARTER = 900
# Databases write the years 1, 1753, 1899, 1900 and 9999 for "no date".
EARLIEST, LATEST = (float(np.datetime64(year, "s").astype(np.int64)) for year in ("1901", "9000"))

Place = Callable[[int], str]
"""Where a row stands, by its index."""


class TimeColumn:
    """One column of times. It reads each spelling once, but forgets old ones to keep memory flat."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.unreadable = ""
        """The cause, once a value could not be read."""
        self.serials_from_1904 = False
        self._numbers: dict[str, int] = {}
        self._readings = array("d")
        self._rows = array("i")

    def extend(self, cells: Sequence[str]) -> None:
        if len(self._numbers) >= MOST_REMEMBERED:
            self._numbers.clear()
        if new := list(filterfalse(self._numbers.__contains__, dict.fromkeys(cells))):
            readings = read_times(new)
            self._numbers.update(zip(new, count(len(self._readings) // 4)))
            self._readings.frombytes(readings.tobytes())
            if not self.unreadable and (unreadable := readings[:, 3] == Form.UNREADABLE).any():
                self.unreadable = (
                    f"expected {self.name} to be a real date and time such as 1999-12-31 23:59, "
                    f"found a value shaped like '{shape(new[unreadable.argmax()])}'"
                )
        self._rows.fromlist(list(map(self._numbers.__getitem__, cells)))

    @property
    def readings(self) -> NDArray[np.float64]:
        """The four parts of `Reading`, each with one value for every spelling."""
        return np.frombuffer(self._readings).reshape(-1, 4).T

    def by_row(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[np.frombuffer(self._rows, np.int32)]

    def first_row(self, spellings: NDArray[np.bool_]) -> int | None:
        return int(np.argmax(self.by_row(spellings))) if spellings.any() else None


Instants = tuple[NDArray[np.float64], NDArray[np.int8]]
"""For each row, seconds since 1970-01-01T00:00Z or NaN, and the `Form` that says why it is NaN."""


def instants(columns: list[TimeColumn], settings: Settings, place: Place) -> list[Instants]:
    month_first = _month_first(columns, settings.date_order, place)
    if settings.timezone is None:
        _check_zones(columns, place)
    return [_resolved(column, month_first, settings.timezone) for column in columns]


def _first(columns: list[TimeColumn], test: Callable[..., NDArray[np.bool_]]) -> int | None:
    """The first row with a time whose reading passes the test."""
    rows = (column.first_row(test(*column.readings)) for column in columns)
    return min((row for row in rows if row is not None), default=None)


def _month_first(columns: list[TimeColumn], given: str | None, place: Place) -> bool:
    shown = {
        "dmy": _first(columns, lambda dmy, mdy, *_: np.isnan(mdy) & ~np.isnan(dmy)),
        "mdy": _first(columns, lambda dmy, mdy, *_: np.isnan(dmy) & ~np.isnan(mdy)),
    }
    rows = {order: row for order, row in shown.items() if row is not None}
    if given in rows or (given and not rows):
        return given == "mdy"
    if len(rows) == 2:
        raise InputError(
            f"{place(rows['dmy'])} puts the day before the month, but {place(rows['mdy'])} puts it after; "
            "correct one, or say which is right with --date-order dmy or mdy."
        )
    for order, row in rows.items():
        if given:
            raise InputError(
                f"{place(row)}: a date fits only {order}, but --date-order is {given}; change it."
            )
        return order == "mdy"
    if (unclear := _first(columns, lambda dmy, mdy, *_: abs(dmy - mdy) > 0)) is not None:
        raise InputError(
            f"{place(unclear)}: the date is ambiguous, and no date in the file shows whether the day or "
            "the month comes first; give --date-order dmy or --date-order mdy."
        )
    return False


def _check_zones(columns: list[TimeColumn], place: Place) -> None:
    def local(
        dmy: NDArray[np.float64], mdy: NDArray[np.float64], *rest: NDArray[np.float64]
    ) -> NDArray[np.bool_]:
        return np.isnan(rest[0]) & (rest[1] <= Form.SERIAL) & _is_real(np.fmax(dmy, mdy))

    if (row := _first(columns, local)) is None:
        return
    if _first(columns, lambda _dmy, _mdy, offset, _form: ~np.isnan(offset)) is not None:
        raise InputError(
            f"{place(row)}: a time has no zone, while others in the file have one; "
            "name its zone with --timezone, such as America/New_York or UTC."
        )
    log.warning(
        "The table's times have no zone; give --timezone, or a stay across a clock change is an hour out."
    )


def _is_real(wall: NDArray[np.float64]) -> NDArray[np.bool_]:
    return (wall >= EARLIEST) & (wall < LATEST)


def _resolved(column: TimeColumn, month_first: bool, zone: str | None) -> Instants:
    dmy, mdy, offset, forms = column.readings
    wall, form = (mdy if month_first else dmy).copy(), forms.astype(np.int8)
    if column.serials_from_1904:
        wall[np.isin(form, (Form.SERIAL, Form.WHOLE_SERIAL))] += DAYS_FROM_1900_TO_1904 * DAY
    if (contrary := np.isnan(wall) & (form < Form.MISSING)).any():
        form[contrary] = Form.UNREADABLE
        column.unreadable = column.unreadable or f"the date in {column.name} does not fit --date-order"
    form[~np.isnan(wall) & ~_is_real(wall)] = Form.MISSING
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
