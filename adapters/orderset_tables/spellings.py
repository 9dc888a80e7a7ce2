"""One time as a table spells it, read as far as it can be without the rest of the file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from enum import IntEnum
from functools import lru_cache
from itertools import repeat
from math import isnan, nan
from operator import attrgetter, itemgetter, sub
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.settings import zone_named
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

# Databases write the years 1, 1753, 1899, 1900 and 9999 for "no date".
EARLIEST, LATEST = (float(np.datetime64(year, "s").astype(np.int64)) for year in ("1901", "9000"))

FRACTION = re.compile(r"(?!0\.[0-5]\d$)0?[.,]\d+")
"""A spreadsheet's time of day, unless it could be a clock, as 0.25 could."""

_LONGEST_TIME = 100
_YEAR = 366 * DAY
_UNREADABLE = (nan, nan, nan, Form.UNREADABLE)
_ALL_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_ISO = re.compile(rb"(9999-99-99[T ]99:99(?::99(?:\.9{1,9})?)?)(?:Z|[+-]99:?99)?\n")
_SERIAL = re.compile(r"(\d{2})[, ]?(\d{3})(?:[.,](\d+))?")
_UNIX = re.compile(r"(\d{10})(\d{3})?(?:\.\d+)?")
# Each splits a value into its day, its clock, and a year that follows the clock.
_SPLITS = [
    re.compile(pattern)
    for pattern in (
        r"(\d\d[a-z]{3}\d{2,4}):(.+)()",  # SAS
        r"(.+?[ t_,])(\d\d?[:h]\d\d.*?)( \d{4})?",
        r"(\d{8})[t _]?(\d{4}.*)()",  # HL7 version 2, and ISO 8601's basic form
        r"(\S{6,})[ t-](\d\d?\.\d\d.*|\d{3,4}|\d\d? ?[ap]m)()",  # Oracle and Db2; Epic's 1430
    )
]
_NAMED_ZONE = re.compile(r"(.+?) ?[ \[(]([a-z]{2,}(?:/[a-z_+-]{2,}\d*)+)[\])]?(?: [a-z]{3,4})?")
# Excel shows the day of a bare time as the 0th of January, which no calendar has; pandas as "0 days".
_DAY_ZERO = re.compile(r"(?:1900-01-00|0?[01][./]0?[01][./]1900|0 days)[ t](.+)")


def read_times(cells: Sequence[str]) -> NDArray[np.float64]:
    """A row of `Reading` for each cell."""
    for quick in (_read_alike, _read_iso):
        with suppress(ValueError, TypeError):
            return quick(cells)
    return np.array([_read_time(cell) for cell in cells], np.float64)


def _read_alike(cells: Sequence[str]) -> NDArray[np.float64]:
    """The quickest way, for cells of ISO 8601 that differ only in their digits."""
    text, width = "\n".join([*cells, ""]).encode("ascii"), len(cells[0]) + 1
    shapes = text.translate(_ALL_NINES)
    if not (iso := _ISO.fullmatch(shapes[:width])) or shapes != shapes[:width] * len(cells):
        raise ValueError
    rows = np.frombuffer(text, [("time", f"S{iso.end(1)}"), ("zone", f"S{width - iso.end(1)}")])
    readings = np.full((len(cells), 4), float(Form.TIME))
    readings[:, :2] = (rows["time"].astype("datetime64[us]").astype(np.int64) / 1e6)[:, None]
    zones = rows["zone"].tolist()
    offsets = {zone: (read_clock(f"0:00{zone.decode().strip().lower()}") or ())[1:] for zone in set(zones)}
    if not all(offsets.values()):
        raise ValueError
    readings[:, 2:3] = offsets[zones[0]] if len(offsets) == 1 else list(map(offsets.__getitem__, zones))
    return readings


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


def read_pairs(pairs: Sequence[tuple[str, str]]) -> NDArray[np.float64]:
    """A row of `Reading` for each day and its clock, from a column of dates and one of times."""
    with suppress(ValueError, TypeError):
        if all(day[:10] == clock[:10] for day, clock in pairs):
            return _read_iso([clock for _, clock in pairs])
    return np.array([_read_pair(*pair) for pair in pairs], np.float64)


def clock_text(cell: str) -> str:
    """A column of floats writes 830 as 830.0."""
    text = label(cell).lower()
    return text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text


def _read_pair(day: str, cell: str) -> Reading:
    """The clock may hold the date again, or a day that only stands in for none."""
    dmy, mdy, _, form = dated = _read_day_cell(day.removesuffix(".0") if day[:-2].isdecimal() else day)
    start = float(np.fmax(dmy, mdy))
    if not (text := clock_text(cell)):
        return dated if form >= Form.MISSING or start % DAY else (dmy, mdy, nan, Form.DATE_ONLY)
    if zero := _DAY_ZERO.fullmatch(text):
        text = zero[1]
    if text.isdecimal() and len(text) <= 6:
        serial = len(text) == 5 and abs((int(text) - SERIAL_OF_1970) * DAY - start) < 5 * _YEAR
        clock = None if serial else read_clock(text.zfill(4 if len(text) <= 4 else 6))
        if not clock and not serial:
            return _UNREADABLE
    elif FRACTION.fullmatch(text):
        clock = round(float(text.replace(",", ".")) * DAY), nan
    else:
        clock = read_clock(text)
    if not clock:
        whole = _read_time(text)
        apart = np.fmin(abs(whole[0] - dmy), abs(whole[1] - mdy))
        apart = abs(np.fmax(whole[0], whole[1]) - start) if np.isnan(apart) else apart
        if whole[3] not in (Form.TIME, Form.DATE_ONLY) or not (apart > _YEAR and EARLIEST <= start < LATEST):
            return whole
        clock = float(np.fmax(whole[0], whole[1])) % DAY, whole[2]
    if form >= Form.MISSING:
        return dated
    form = Form.SERIAL if form in (Form.SERIAL, Form.WHOLE_SERIAL) else Form.TIME
    return dmy // DAY * DAY + clock[0], mdy // DAY * DAY + clock[0], clock[1], form


_read_day_cell = lru_cache(maxsize=2**14)(_read_time)


def _in_zone(reading: Reading, name: str) -> Reading:
    if not (zone := zone_named(name)):
        return _UNREADABLE

    def instant(wall: float) -> float:
        if not EARLIEST <= wall < LATEST:
            return wall
        return (EPOCH + timedelta(seconds=wall)).replace(tzinfo=ZoneInfo(zone)).timestamp()

    dmy, mdy, offset, form = reading
    return (instant(dmy), instant(mdy), 0, form) if form == Form.TIME and isnan(offset) else reading


def _read_spelled(text: str) -> Reading:
    if not text:
        return nan, nan, nan, Form.MISSING
    if len(text) > _LONGEST_TIME:
        return _UNREADABLE
    if "/" in text and (named := _NAMED_ZONE.fullmatch(text)):
        return _in_zone(_read_time(named[1]), named[2])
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
