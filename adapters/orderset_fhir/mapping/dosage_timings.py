"""The timing of a FHIR Dosage. Its dates are one patient's, so only the time between them is kept."""

import re
from dataclasses import fields, replace
from datetime import datetime, timedelta
from typing import Any

from msgspec import structs

from fhir_orderset.records import Amount, Concept, Dosage, Timing, read_frequency
from orderset_fhir.mapping.concepts import codings, wording
from orderset_fhir.mapping.dosage_amounts import NotCarriedError, certain, either
from orderset_fhir.mapping.dosage_elements import Period, Repeat, Schedule
from orderset_fhir.mapping.elements import CodeableConcept

_ABBREVIATIONS = "v3-GTSAbbreviation"
_ABBREVIATED = {"AM": "qam", "PM": "qpm", "WK": "weekly", "MO": "monthly", "BED": "hs", "C": "continuous"}
_CERNER_FREQUENCIES = "/codeSet/4003"
_CLOCK = re.compile(r"((?:[01]\d|2[0-3]):[0-5]\d)(?::00(?:\.0+)?)?")
_DAILY = Timing(times=1, period=Amount.of(1, "d"))
_DATE = len("2000-01-01")


def timed(schedule: Schedule) -> Dosage:
    """A dosage with only the parts that a timing states. Its `code` and `repeat` must agree."""
    repeat = schedule.repeat
    if schedule.modifier_extension or repeat.offset:
        raise NotCarriedError("unsupported")
    named, timing = _named(schedule.code), _repeated(repeat)
    if named.frequency:
        return named
    # Cerner sends once a day as the repeat of every frequency, and the truth in the code.
    if timing == _DAILY and any(
        coding.system.endswith(_CERNER_FREQUENCIES) for coding in schedule.code.coding
    ):
        timing = Timing()
    timing = _merged(named.timing or Timing(), timing)
    over = _length(repeat.duration, repeat.duration_max, repeat.duration_unit)
    duration = either(repeat.bounds_duration, repeat.bounds_range)
    return replace(named, timing=timing, over=over, duration=duration)


def undated(schedule: Schedule) -> tuple[Repeat, Period]:
    """The repeat without its dates, and those. One event is a single dose, unless it starts a series."""
    if len(schedule.event) > 1:
        raise NotCarriedError("unsupported")
    repeat = schedule.repeat
    bare = structs.replace(repeat, bounds_period=None)
    if schedule.event and bare == Repeat() and schedule.code == CodeableConcept():
        bare = Repeat(count=1)
    return bare, repeat.bounds_period or Period()


def course(bounds: Period) -> Amount:
    """How long a course with an end lasts, if that is whole days or hours as a prescriber would put it."""
    try:
        start, end = datetime.fromisoformat(bounds.start), datetime.fromisoformat(bounds.end)
        length = end - start + timedelta(days=len(bounds.end) == _DATE)
    except (TypeError, ValueError):
        raise NotCarriedError("unclear_timing") from None
    # An end is inclusive, so it often falls a minute or a second short.
    hours = round(length / timedelta(hours=1))
    is_mixed = (len(bounds.start) == _DATE) != (len(bounds.end) == _DATE)
    if is_mixed or hours < 1 or abs(length - timedelta(hours=hours)) > timedelta(minutes=1):
        raise NotCarriedError("unclear_timing")
    return certain(Amount.of(hours, "h") if hours % 24 else Amount.of(hours / 24, "d"))


def _named(code: CodeableConcept) -> Dosage:
    """What a code's words and its standard abbreviation say. Words that only point elsewhere stay words."""
    terms = [Concept(coding.display, coding.system or None, coding.code) for coding in codings(code)]
    standard = [term for term in terms if (term.system or "").endswith(_ABBREVIATIONS)]
    own = next((term for term in terms if term not in standard), Concept())
    spellings = [
        replace(own, text=wording(code) or own.text),
        *(Concept(_ABBREVIATED.get(term.code or "", term.code or "")) for term in standard),
    ]
    timing, as_needed = Timing(), False
    reasons: tuple[Concept, ...] = ()
    for spelling in spellings:
        read = read_frequency(spelling)
        if read.elsewhere:
            return Dosage(frequency=spelling)
        timing, as_needed = _merged(timing, read.timing or Timing()), as_needed or read.as_needed
        reasons += read.reasons
    return Dosage(timing=timing, as_needed=as_needed, reasons=reasons)


def _repeated(repeat: Repeat) -> Timing:
    clock = [_CLOCK.fullmatch(time) for time in repeat.time_of_day]
    timing = Timing(
        times=repeat.frequency,
        times_up_to=repeat.frequency_max,
        period=_length(repeat.period, repeat.period_max, repeat.period_unit),
        count=repeat.count,
        count_up_to=repeat.count_max,
        weekdays=repeat.day_of_week,
        clock=tuple(time[1] for time in clock if time),
        events=repeat.when,
    ).standard()
    if timing is None or not all(clock):
        raise NotCarriedError("unclear_timing")
    return timing


def _length(least: float | None, most: float | None, unit: str) -> Amount | None:
    if least is None and most is None:
        return None
    length = None if least is None else Amount.of(least, unit, most)
    if not (length and length.seconds):
        raise NotCarriedError("unclear_timing")
    return length


def _merged(named: Timing, stated: Timing) -> Timing:
    """Each may have parts that the other lacks, but they must not differ on one."""
    if named.period and stated.period and named.times_up_to != stated.times_up_to:
        raise NotCarriedError("unclear_timing")
    parts: dict[str, Any] = {}
    for field in fields(Timing):
        ours, theirs = getattr(named, field.name), getattr(stated, field.name)
        if ours and theirs and ours != theirs:
            raise NotCarriedError("unclear_timing")
        parts[field.name] = ours or theirs or field.default
    return Timing(**parts)
