"""One time as a table spells it, read as far as it can be without the rest of the file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from enum import IntEnum
from itertools import repeat
from math import nan
from operator import attrgetter, itemgetter, sub

import numpy as np
from numpy.typing import NDArray

from orderset_tables.cells import label
from orderset_tables.days_and_clocks import DAY, EPOCH, SERIAL_OF_1970, read_clock, read_day


class Form(IntEnum):
    TIME = 0
    SERIAL = 1
    WHOLE_SERIAL = 2
    DATE_ONLY = 3
    MISSING = 4
    UNREADABLE = 5


Reading = tuple[float, float, float, Form]
"""Seconds since 1970 on the wall clock if the day comes first, the same if the month does, the zone's
offset in seconds, and the form. NaN stands for a reading that is impossible, or for no zone."""

_UNREADABLE = (nan, nan, nan, Form.UNREADABLE)
_SERIAL = re.compile(r"(\d{2})[, ]?(\d{3})(?:[.,](\d+))?")
_UNIX = re.compile(r"(\d{10})(\d{3})?(?:\.\d+)?")
# Each splits a value into its day, its clock, and a year that follows the clock.
_SPLITS = [
    re.compile(pattern)
    for pattern in (
        r"(\d\d[a-z]{3}\d{2,4}):(.+)()",  # SAS
        r"(.+?[ t_,])(\d\d?[:h]\d\d.*?)( \d{4})?",
        r"(\d{8})[t _]?(\d{4}.*)()",  # HL7 version 2, and ISO 8601's basic form
        r"(\S{6,})[ t-](\d\d?\.\d\d.*|\d{4}|\d\d? ?[ap]m)()",  # Oracle and Db2; Epic's 1430
    )
]
_CLOCK_ALONE = re.compile(r"\d\d?[:.]?\d\d(?![\d./-])|\d\d?[:.]\d\d[:.]\d\d(?!\d)")
_CLOCK_AFTER_DAY = re.compile(r"[ T]\d\d?:\d\d.*")
_MIDNIGHT = re.compile(r"[ T]0?0:00[:.0]*$")


def read_times(cells: Sequence[str]) -> NDArray[np.float64]:
    """A row of `Reading` for each cell."""
    with suppress(ValueError, TypeError):
        return _read_iso(cells)
    return np.array([_read_time(cell) for cell in cells], np.float64)


def _read_iso(cells: Sequence[str]) -> NDArray[np.float64]:
    """The quick way, for cells that all are ISO 8601 with a time, and all have a zone or all lack one."""
    if set(map(itemgetter(slice(4, 14, 3)), cells)) - {"--T:", "-- :"}:
        raise ValueError
    moments = list(map(datetime.fromisoformat, cells))
    zones = list(map(attrgetter("tzinfo"), moments))
    offsets = {zone: zone.utcoffset(None).total_seconds() if zone else nan for zone in set(zones)}
    offset = np.array(list(map(offsets.__getitem__, zones)))
    since = map(sub, moments, repeat(EPOCH.replace(tzinfo=UTC if zones[0] else None)))
    wall = np.array(list(map(timedelta.total_seconds, since))) + np.nan_to_num(offset)
    return np.column_stack([wall, wall, offset, np.full(len(cells), Form.TIME)])


def _read_time(cell: str) -> Reading:
    day, _, clock = cell.lower().partition(" " if " " in cell else "t")
    if ":" in clock and (days := read_day(day)) and (time := read_clock(clock)):
        return days[0] + time[0], days[1] + time[0], time[1], Form.TIME
    return _read_spelled(label(cell).lower().replace("\u2212", "-"))


def joined(day: str, clock: str) -> str:
    """One time from a column of dates and one of times, which may hold the date again."""
    day, clock = label(day), label(clock)
    if not clock:
        return _MIDNIGHT.sub("", day)
    if not _CLOCK_ALONE.match(clock):
        return clock
    return day and f"{_CLOCK_AFTER_DAY.sub('', day)} {clock}"


def _read_spelled(text: str) -> Reading:
    if not text:
        return nan, nan, nan, Form.MISSING
    if serial := _SERIAL.fullmatch(text):
        # A serial is a rounded fraction of a day: 10:00 may be stored as 09:59:59.97.
        clock = round(float(f"0.{serial[3] or 0}") * DAY)
        wall = (int(serial[1] + serial[2]) - SERIAL_OF_1970) * DAY + clock
        return wall, wall, nan, Form.SERIAL if clock else Form.WHOLE_SERIAL
    if (unix := _UNIX.fullmatch(text)) and not text.startswith(("19", "20")):
        instant = float(f"{unix[1]}.{unix[2] or 0}")
        return instant, instant, 0, Form.TIME
    for split in _SPLITS:
        if (parts := split.fullmatch(text)) and (time := read_clock(parts[2])):
            day = parts[1] + (parts[3] or "")
            if days := read_day(day):
                return days[0] + time[0], days[1] + time[0], time[1], Form.TIME
    days = read_day(text)
    return (days[0], days[1], nan, Form.DATE_ONLY) if days else _UNREADABLE
