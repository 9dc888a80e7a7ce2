"""A cue as a plain sentence."""

from collections.abc import Sequence

OPENING_QUOTE, CLOSING_QUOTE = "\N{LEFT DOUBLE QUOTATION MARK}", "\N{RIGHT DOUBLE QUOTATION MARK}"


def sentence(names: Sequence[str], at_least: int, hours: str) -> str:
    """`hours` is from `offered`."""
    return f"Open this set when you order {_what(names, at_least)}{hours}." if names else ""


def _what(names: Sequence[str], at_least: int) -> str:
    # Names have commas and conjunctions of their own, so each is set off in quotes.
    *first, last = (f"{OPENING_QUOTE}{' '.join(name.split())}{CLOSING_QUOTE}" for name in names)
    if not first:
        return last
    if at_least == 1:
        return f"{', '.join(first)} or {last}"
    start = "at least two of" if at_least < len(names) else "both" if at_least == 2 else "all of"
    return f"{start} {', '.join(first)} and {last}"


def offered(edges: Sequence[float], hours: range) -> str:
    start, end = edges[hours[0]], edges[hours[-1] + 1]
    if len(hours) == len(edges) - 1:
        return ""
    if hours[0] == 0:
        return ", before admission" if end == 0 else f", until {_moment(end)}"
    return (
        f", from {_moment(start)} on" if end == edges[-1] else f", from {_moment(start)} until {_moment(end)}"
    )


def _moment(hour: float) -> str:
    if hour == 0:
        return "admission"
    return f"{abs(hour):g} hour{'' if abs(hour) == 1 else 's'} {'before' if hour < 0 else 'after'} admission"
