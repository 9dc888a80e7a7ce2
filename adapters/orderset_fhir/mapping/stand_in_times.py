"""The next best time of an order that has no `authoredOn`: when it was to start."""

import math

from msgspec import Raw

from orderset_fhir.mapping.clock import NO_TIME, Clock, has_time
from orderset_fhir.mapping.elements import BadResourceError, Element, decoder


class _Period(Element, frozen=True):
    start: str = ""


class _Repeat(Element, frozen=True):
    bounds_period: _Period = _Period()


class _Timing(Element, frozen=True):
    event: tuple[str | None, ...] = ()
    repeat: _Repeat = _Repeat()


class _Dosage(Element, frozen=True):
    timing: _Timing = _Timing()


class _Dispense(Element, frozen=True):
    validity_period: _Period = _Period()


class _Order(Element, frozen=True):
    occurrence_date_time: str = ""
    occurrence_period: _Period = _Period()
    occurrence_timing: _Timing = _Timing()
    effective_dose_period: _Period = _Period()
    dosage_instruction: tuple[_Dosage, ...] = ()
    dispense_request: _Dispense = _Dispense()


_order = decoder(_Order)


def start_of(order: Raw, authored_on: str | None, clock: Clock) -> float:
    """The earliest start with a time of day, else `NO_TIME`. It must be on the order's date, if any."""
    found = _order(order)
    timings = [found.occurrence_timing, *(dosage.timing for dosage in found.dosage_instruction)]
    planned = [found.occurrence_date_time, found.occurrence_period.start, found.effective_dose_period.start]
    planned += [
        text or "" for timing in timings for text in (*timing.event, timing.repeat.bounds_period.start)
    ]
    day = (authored_on or "").strip()[: len("YYYY-MM-DD")]
    for texts in (planned, [found.dispense_request.validity_period.start]):
        timed = [text for text in texts if has_time(text) and text.strip().startswith(day)]
        if timed:
            return min(clock.instant(text, "the order's start") for text in timed)
    return NO_TIME


def time_of_group(authored_on: str, clock: Clock) -> float:
    """It only stands in for its members' times, so one that is unreadable counts as absent."""
    try:
        time = clock.instant(authored_on, "authoredOn")
    except BadResourceError:
        return NO_TIME
    return time if math.isfinite(time) else NO_TIME
