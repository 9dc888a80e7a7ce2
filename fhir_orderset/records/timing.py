"""When and how often a dose is given, and that in words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fhir_orderset.records.amounts import Amount, span
from fhir_orderset.records.concept import Concept

WEEKDAYS = {
    day[:3].lower(): day
    for day in ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
}
_MEALS = {"": "meals", "M": "breakfast", "D": "lunch", "V": "dinner"}
_SPELLS = {"MORN": "morning", "AFT": "afternoon", "EVE": "evening"}
EVENTS = {
    "WAKE": "on waking",
    **{
        f"{code}{part}": f"in the {early}{spell}"
        for code, spell in _SPELLS.items()
        for part, early in ((".early", "early "), ("", ""), (".late", "late "))
    },
    "NOON": "at noon",
    **{
        f"{code}{meal}": f"{relation} {name}"
        for code, relation in (("AC", "before"), ("C", "with"), ("PC", "after"))
        for meal, name in _MEALS.items()
    },
    "NIGHT": "at night",
    "HS": "at bedtime",
    "PHS": "after sleep",
}
"""Moments of the day, by their HL7 codes."""


@dataclass(frozen=True, slots=True)
class Timing:
    """`times` in each `period`, so three times a day is not every 8 hours. Any part may be missing."""

    times: int | None = None
    times_up_to: int | None = None
    period: Amount | None = None
    count: int | None = None
    """The doses in all."""
    count_up_to: int | None = None
    weekdays: tuple[str, ...] = ()
    """`mon` to `sun`."""
    clock: tuple[str, ...] = ()
    """Times of day, as `08:00`."""
    events: tuple[str, ...] = ()
    """Moments of the day as HL7 codes them, such as `MORN`, `AC` and `HS`."""
    continuous: bool = False
    name: Concept | None = None
    """The hospital's own term, where it may say more than the rest does."""

    def standard(self) -> "Timing | None":
        """One form for each meaning. None where it is not a timing, as with a count per no period."""
        period, times = self.period, 1 if self.period and self.times is None else self.times
        if period and period.ucum == "min" and not period.up_to and period.value % 60 == 0:
            period = Amount.of(period.value / 60, "h")
        if (
            period is None
            and times == 1
            and not self.times_up_to
            and (self.count or self.clock or self.events)
        ):
            times = None
        ranges = ((times, self.times_up_to), (self.count, self.count_up_to))
        if (
            (times is not None and not (period and period.value and period.seconds))
            or any(least is not None and least < 1 for least, _ in ranges)
            or any(most is not None and (least is None or most < least) for least, most in ranges)
            or not (WEEKDAYS.keys() >= set(self.weekdays) and EVENTS.keys() >= set(self.events))
        ):
            return None
        return replace(
            self,
            times=times,
            times_up_to=None if self.times_up_to == times else self.times_up_to,
            period=period,
            count_up_to=None if self.count_up_to == self.count else self.count_up_to,
            weekdays=tuple(day for day in WEEKDAYS if day in self.weekdays),
            clock=tuple(sorted(set(self.clock))),
            events=tuple(event for event in EVENTS if event in self.events),
        )

    @property
    def words(self) -> str:
        once = self.count == 1 and not self.period
        parts = (
            "continuously" if self.continuous else "",
            "once" if once else "",
            self._repetition(),
            _listed([EVENTS[event] for event in self.events]),
            f"at {_listed(self.clock)}" if self.clock else "",
            self._repeats() if once else self._in_all(),
        )
        said = " ".join(filter(None, parts))
        return f"{said} ({self.name.label})" if said and self.name else self.name.label if self.name else said

    def _repetition(self) -> str:
        days = _listed([WEEKDAYS[day] for day in self.weekdays])
        if not (self.period and self.times):
            return f"on {days}" if days else ""
        times = {"1": "", "2": "twice "}.get(often := span(self.times, self.times_up_to), f"{often} times ")
        period = self.period.words.removeprefix("1 ")
        if days and period == "day":
            return f"{times}every {days}"
        every = {"day": "daily", "week": "weekly"}.get(period, f"every {period}")
        return f"{times}{every} on {days}" if days else f"{times}{every}"

    def _repeats(self) -> str:
        more = (self.count_up_to or 1) - 1
        return {0: "", 1: "and may repeat once"}.get(more, f"and may repeat {more} times")

    def _in_all(self) -> str:
        doses = Amount.of(self.count, "dose", self.count_up_to) if self.count else None
        return f"for {doses.words}" if doses else ""


def _listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)
