"""One time as a table spells it, read as far as it can be without the rest of the file."""

import re
from datetime import date, datetime
from enum import IntEnum
from functools import lru_cache
from math import isnan, nan

from orderset_tables.cells import label

DAY = 86_400
SERIAL_OF_1970 = 25_569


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
_EPOCH = datetime(1970, 1, 1)
_MONTH_NAMES = (
    "january januar janvier enero januari|february februar février febrero februari|"
    "march märz mrz mars marzo maart mrt|april avril abril|may mai mayo mei|june juni juin junio|"
    "july juli juillet julio|august août agosto augustus|september septembre septiembre|"
    "october oktober octobre octubre|november novembre noviembre|december dezember décembre diciembre"
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|at|de|um|t|年|月|日")
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "est": -5, "edt": -4}
_ZONES |= {"cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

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
_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d)(?:[.,:](\d+))?)?)? ?(?:([ap])\.? ?m\.?|uhr)? ?"
    rf"({'|'.join(_ZONES)})? ?(?:([+-])(\d\d?):?(\d\d)?(?: ?(?:\[.*\]|\(.*\)|[a-z]+))?)?"
)
_CLOCK_ALONE = re.compile(r"\d\d?[:.]?\d\d(?![\d./-])|\d\d?[:.]\d\d[:.]\d\d(?!\d)")
_CLOCK_AFTER_DAY = re.compile(r"[ T]\d\d?:\d\d.*")
_MIDNIGHT = re.compile(r"[ T]0?0:00[:.0]*$")


def read_time(cell: str) -> Reading:
    if cell[4:5] == "-" and cell[13:14] == ":":
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            pass
        else:
            if (offset := moment.utcoffset()) is None:
                wall = (moment - _EPOCH).total_seconds()
                return wall, wall, nan, Form.TIME
            wall = moment.timestamp() + offset.total_seconds()
            return wall, wall, offset.total_seconds(), Form.TIME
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
        if (parts := split.fullmatch(text)) and (time := _clock(parts[2])):
            day = parts[1] + (parts[3] or "")
            if days := _days(day):
                return days[0] + time[0], days[1] + time[0], time[1], Form.TIME
    days = _days(text)
    return (days[0], days[1], nan, Form.DATE_ONLY) if days else _UNREADABLE


@lru_cache(maxsize=2**17)
def _clock(text: str) -> tuple[float, float] | None:
    """Seconds since midnight, and the zone's offset."""
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hour, minute, second = (int(part or 0) for part in found.group(1, 2, 3))
    fraction, half, zone, sign, zone_hours, zone_minutes = found.groups()[3:]
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half == "p")
    seconds = hour * 3600 + minute * 60 + second + float(f"0.{fraction or 0}")
    if minute > 59 or second > 60 or seconds > DAY or int(zone_hours or 0) > 14:
        return None
    if sign:
        return seconds, int(f"{sign}1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60)
    return seconds, _ZONES[zone] * 3600 if zone else nan


@lru_cache(maxsize=2**16)
def _days(text: str) -> tuple[float, float] | None:
    """The start of the day if the day comes first, and if the month does."""
    tokens = re.findall(r"\d+|[^\W\d_]+", text)
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal() and not _FILLER.fullmatch(token)]
    if any(len(number) > 8 for number in numbers):
        return None
    match numbers, words:
        case [serial], [] if len(serial) == 5:
            both = [float((int(serial) - SERIAL_OF_1970) * DAY)] * 2
        case [digits], [] if len(digits) == 8:
            both = [_midnight(digits[:4], digits[4:6], digits[6:])] * 2
        case [year, month, day], [] if len(year) == 4:
            both = [_midnight(year, month, day)] * 2
        case [first, second, year], []:
            both = [_midnight(year, second, first), _midnight(year, first, second)]
        case [first, second], [name] if name in _MONTHS:
            year, day = (first, second) if len(first) == 4 else (second, first)
            both = [_midnight(year, _MONTHS[name], day)] * 2
        case _:
            return None
    return None if all(map(isnan, both)) else (both[0], both[1])


def _midnight(year: str, month: str | int, day: str) -> float:
    if len(year) not in (2, 4):
        return nan
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return float((date(century + int(year), int(month), int(day)) - _EPOCH.date()).days * DAY)
    except ValueError:
        return nan
