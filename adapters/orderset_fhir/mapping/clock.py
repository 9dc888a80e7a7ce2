"""FHIR times as seconds since 1970."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from operator import attrgetter
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from orderset_fhir.mapping.elements import BadResourceError

NO_TIME = -math.inf
DATE_ONLY = math.inf
HOUR = 3600
DAY = 24 * HOUR

_DATE = re.compile(r"\d{4}(-(0[1-9]|1[0-2])(-\d\d(Z|[+-]\d\d:\d\d)?)?)?", re.ASCII)
_DATE_LENGTH = len("YYYY-MM-DD")
_zone_of = attrgetter("tzinfo")


class Clock:
    """Reads times, and remembers whether it met any with a zone and any without."""

    def __init__(self, timezone: str | None) -> None:
        self._zone = ZoneInfo(timezone) if timezone else UTC
        self.met_zone = False
        self.met_no_zone = False

    def instant(self, text: str | None, element: str) -> float:
        """The time, else `NO_TIME` or `DATE_ONLY`."""
        text = (text or "").strip()
        if not text:
            return NO_TIME
        if not has_time(text) and _DATE.fullmatch(text):
            return DATE_ONLY
        moment = _parse(text, element)
        if moment.tzinfo:
            self.met_zone = True
            return moment.timestamp()
        self.met_no_zone = True
        return moment.replace(tzinfo=self._zone).timestamp()

    def instants(self, texts: Sequence[str | None], element: str) -> NDArray[np.float64]:
        if (seconds := _all_zoned(texts)) is not None:
            self.met_zone = True
            return seconds
        return np.array([self.instant(text, element) for text in texts])

    def bound(self, text: str, element: str, *, end: bool) -> float:
        """One end of a period. A date stands for its whole day; anything vaguer leaves that end open."""
        seconds = self.instant(text, element)
        if math.isfinite(seconds):
            return seconds
        if len(text.strip()) < _DATE_LENGTH:
            return math.inf if end else -math.inf
        return _parse(text.strip()[:_DATE_LENGTH], element).replace(tzinfo=self._zone).timestamp() + end * DAY


def has_time(text: str) -> bool:
    return text.strip()[_DATE_LENGTH : _DATE_LENGTH + 1] in ("T", "t", " ")


def version(last_updated: str | None) -> float:
    """`meta.lastUpdated`. It only chooses between copies, so one that is unreadable counts as absent."""
    if not last_updated:
        return NO_TIME
    try:
        moment = datetime.fromisoformat(last_updated)
    except ValueError:
        return NO_TIME
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def versions(texts: Sequence[str | None]) -> NDArray[np.float64]:
    if not any(texts):
        return np.full(len(texts), NO_TIME)
    seconds = _all_zoned(texts)
    return np.array([version(text) for text in texts]) if seconds is None else seconds


def _all_zoned(texts: Sequence[str | None]) -> NDArray[np.float64] | None:
    """The usual case, with no Python code run for each time."""
    try:
        moments = list(map(datetime.fromisoformat, texts))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None
    if not all(map(_zone_of, moments)):
        return None
    return np.fromiter(map(datetime.timestamp, moments), np.float64, len(moments))


def _parse(text: str, element: str) -> datetime:
    try:
        if len(text) >= _DATE_LENGTH:
            return datetime.fromisoformat(text.upper().replace(":59:60", ":59:59"))
    except ValueError:
        pass
    raise BadResourceError(f"{element} is not a FHIR time of the form YYYY-MM-DDThh:mm:ss+zz:zz")
