"""The two halves of a spelled time, in lower case. Each repeats often, so it is read once."""

import re
from datetime import date, datetime
from functools import lru_cache
from math import isnan, nan

DAY = 86_400
SERIAL_OF_1970 = 25_569
EPOCH = datetime(1970, 1, 1)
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

_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d)(?:[.,:](\d+))?)?)? ?(?:([ap])(?:\.? ?m\.?|$)|uhr)? ?"
    rf"({'|'.join(_ZONES)})? ?(?:([+-])(\d\d?):?(\d\d)?(?: ?(?:\[.*\]|\(.*\)|[a-z]+))?)?"
)


@lru_cache(maxsize=2**17)
def read_clock(text: str) -> tuple[float, float] | None:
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
def read_day(text: str) -> tuple[float, float] | None:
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
        return float((date(century + int(year), int(month), int(day)) - EPOCH.date()).days * DAY)
    except ValueError:
        return nan
