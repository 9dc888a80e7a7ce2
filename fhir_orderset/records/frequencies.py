"""Frequencies as hospitals spell them, read into a timing. All of a spelling is understood, or none of it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from fhir_orderset.records.amounts import Amount
from fhir_orderset.records.concept import Concept, fold
from fhir_orderset.records.timing import EVENTS, WEEKDAYS, Timing

Parts = dict[str, Any]

_N = r"(\d+(?:\.\d+)?)(?: ?(?:-|to) ?(\d+(?:\.\d+)?))?"
_WHOLE = r"(\d+)(?: ?(?:-|to) ?(\d+))?"
_LENGTH = r"(minutes?|mins?|hours?|hrs?|h|days?|d|weeks?|wks?|months?)"
_DAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:days?)?"
_CLOCK = r"(?:[01]\d|2[0-3]):?[0-5]\d"
_AND = r"(?: ?[,&/] ?| and | )"
_NUMBERS = {"one": 1, "two": 2, "three": 3, "four": 4, "five": 5, "six": 6, "eight": 8, "twelve": 12}
_A_DAY = {"bid": 2, "bd": 2, "tid": 3, "tds": 3, "qid": 4, "qds": 4}
_PERIODS = {"daily": "d", "weekly": "wk", "monthly": "mo", "hourly": "h"}
_MOMENTS = {words: (code,) for code, words in EVENTS.items()} | {
    spelling: tuple(codes.split())
    for codes, spellings in {
        "AC": "ac",
        "PC": "pc",
        "C": "wc, wm, w/meals, meals",
        "AC HS": "achs, ac-hs, ac+hs",
        "HS": "hs, bedtime",
        "CM": "breakfast",
        "CD": "lunch",
        "CV": "dinner",
        "NOON": "noon",
        "MORN": "am",
        "EVE": "pm",
    }.items()
    for spelling in spellings.split(", ")
}
_EACH_DAY = {
    spelling: code
    for code, spellings in {
        "MORN": "qam, q am, every morning, each morning, mane",
        "EVE": "qpm, q pm, q evening, every evening, each evening",
        "HS": "qhs, q hs",
        "NIGHT": "nightly, every night, nocte",
    }.items()
    for spelling in spellings.split(", ")
}
_AS_NEEDED = re.compile(
    r"(?<!not )(?<!non-)(?:p\.?r\.?n\b\.?|\b(?:as|when|if) (?:needed|required|necessary)\b|\bbei bedarf\b)",
    re.I,
)
_ENDS_IN_PRN = re.compile(r"^(q\d{1,2}h|qd|[btq]id|q?hs)p$", re.IGNORECASE)
"""As in Q6HP and BIDP."""
_ELSEWHERE = re.compile(
    r"as[ -]?dir|\bud\b|\bmdu\b|\bsee\b|protocol|\bscale\b|titrat|specified|pyx|stk-med|\bother\b(?! day)"
)
_REASON = re.compile(r"(?:for )?([a-z]{3,}(?:[ /][a-z]{2,}){0,3})", re.IGNORECASE)
_LINK = re.compile(
    r"\b(?:after|at|before|during|each|every|for|if|in|max|not|on|per|post|pre|q\w*|to|until|when|with|\w+ly|"
    r"bid|tid|qid|once|twice|times?|bedtime)\b",
    re.IGNORECASE,
)
"""Words which show that what follows "as needed" is more than its reason."""
_UNSAFE = {
    "qd": "daily",
    "q.d.": "daily",
    "qod": "every other day",
    "q.o.d.": "every other day",
    "oncall": "on call",
}


class Frequency(NamedTuple):
    timing: Timing | None
    as_needed: bool
    elsewhere: bool = False
    """True where it only points to instructions that are kept somewhere else."""
    reasons: tuple[Concept, ...] = ()


def _every(least: str | None, most: str | None, unit: str) -> Parts:
    return {"period": Amount.of(float(least or 1), unit, float(most) if most else None), "times": 1}


def _times(least: str | int, most: str | None, unit: str) -> Parts:
    period = Amount.of(1, _PERIODS.get(unit, unit))
    return {"times": int(least), "times_up_to": int(most) if most else None, "period": period}


def _any_of(spellings: Iterable[str]) -> str:
    return f"({'|'.join(map(re.escape, sorted(spellings, key=len, reverse=True)))})"


_PHRASES: list[tuple[re.Pattern[str], Callable[..., Parts]]] = [
    (re.compile(rf"(?:{pattern})(?![a-z]|(?<=\d)[\d.])"), meaning)
    for pattern, meaning in (
        (
            rf"{_WHOLE} ?(?:x|times?) ?(?:/|a |per |every |each )? ?(daily|weekly|monthly|day|week|month)",
            _times,
        ),
        (r"(?:every other|qo) ?(day|d|week)", lambda unit: _every("2", None, unit)),
        (rf"(?:q|every|each) ?(?:{_N} ?)?{_LENGTH}", _every),
        (rf"{_N}[ -]?hourly", lambda least, most: _every(least, most, "h")),
        (_any_of(_A_DAY), lambda code: _times(_A_DAY[code], None, "d")),
        (_any_of(_PERIODS), lambda word: _every(None, None, _PERIODS[word])),
        (_any_of(_EACH_DAY), lambda word: {**_every(None, None, "d"), "events": (_EACH_DAY[word],)}),
        (_any_of(_MOMENTS), lambda word: {"events": _MOMENTS[word]}),
        (
            r"1 ?(?:x|times?)(?: ?only)? (?:mr ?x?|(?:and )?may repeat )(\d)(?: times?)?",
            lambda more: {"count": 1, "count_up_to": 1 + int(more)},
        ),
        (r"1 ?(?:x|times?)(?: ?only)?|onetime|single dose", lambda: {"count": 1}),
        (r"x ?(\d{1,2})(?: doses?)?", lambda count: {"count": int(count)}),
        (
            rf"for {_WHOLE} dose(?:s|\(s\))?",
            lambda least, most: {"count": int(least), "count_up_to": int(most) if most else None},
        ),
        (r"now|stat|immediately", lambda: {"count": 1, "name": Concept("now")}),
        (r"continuous(?:ly| infusion)?|cont(?: inf)?|infusion|drip", lambda: {"continuous": True}),
        (
            rf"(?:q ?|every |on )?({_DAY}(?:{_AND}{_DAY})*)",
            lambda days: {"weekdays": tuple(day for day in WEEKDAYS if re.search(rf"\b{day}", days))},
        ),
        (r"q?(?:mwf|mowefr)", lambda: {"weekdays": ("mon", "wed", "fri")}),
        (
            rf"(?:at )?({_CLOCK}(?:{_AND}{_CLOCK})*)",
            lambda times: {"clock": tuple(f"{t[:2]}:{t[-2:]}" for t in re.findall(_CLOCK, times))},
        ),
        (r"sch|scheduled|and|for dose\(s\)", dict),
    )
]


@lru_cache(maxsize=4096)
def read_frequency(given: Concept) -> Frequency:
    """A term that is not understood becomes the timing's `name`."""
    rest, needs = _AS_NEEDED.subn(" ", _ENDS_IN_PRN.sub(r"\1 prn", given.label))
    rest = " ".join(rest.split()).strip(" :,;")
    if not rest:
        return Frequency(None, needs > 0)
    if timing := _understood(fold(rest)):
        return Frequency(timing, needs > 0)
    if _ELSEWHERE.search(fold(rest)) or rest.isdigit():
        return Frequency(None, needs > 0, elsewhere=True)
    if needs == 1:
        before, after = (" ".join(part.split()).strip(" :,;") for part in _AS_NEEDED.split(given.label))
        timing = _understood(fold(before))
        if (timing or not before) and (reason := _REASON.fullmatch(after)) and not _LINK.search(reason[1]):
            return Frequency(timing, True, reasons=(Concept(reason[1]),))
    # "As needed" stays inside a term that is not understood, which may only be whole with it.
    safe = re.sub(r"[a-z.]+", lambda word: _UNSAFE.get(word[0].lower(), word[0]), given.label, flags=re.I)
    return Frequency(Timing(name=replace(given, text=" ".join(safe.split()))), needs > 0)


def says_as_needed(words: str) -> bool:
    return bool(_AS_NEEDED.search(words))


def _understood(text: str) -> Timing | None:
    text = re.sub(r"(?<=[a-z])\.", "", text)
    text = re.sub(rf"\b{_any_of(_NUMBERS)}\b", lambda word: str(_NUMBERS[word[0]]), text)
    text = re.sub(r"\bonce\b", "1 time", re.sub(r"\btwice\b", "2 times", text))
    text = re.sub(rf"\b{_any_of(_A_DAY)}(?=ac|pc|w[cm])", r"\1 ", text)
    parts: Parts = {}
    while text := text.lstrip(" :,;()&"):
        found = next(
            ((match, meaning) for phrase, meaning in _PHRASES if (match := phrase.match(text))), None
        )
        if found is None:
            return None
        for name, value in found[1](*found[0].groups()).items():
            if name == "events":
                parts[name] = (*parts.get(name, ()), *value)
            elif value is not None and parts.setdefault(name, value) != value:
                return None
        text = text[found[0].end() :]
    timing = Timing(**parts).standard() if parts else None
    return timing if timing and _is_plain(timing) else None


def _is_plain(timing: Timing) -> bool:
    """Moments add up, so two that describe one dose, as in "every morning before meals", cannot be listed."""
    moments = max(len(timing.events), len(timing.clock))
    too_few = timing.period == Amount.of(1, "d") and (timing.times_up_to or timing.times or 1) < moments
    at_meals = {"AC", "C", "PC"}.intersection(timing.events)
    return not too_few and not (at_meals and set(timing.events) - at_meals - {"HS"})
