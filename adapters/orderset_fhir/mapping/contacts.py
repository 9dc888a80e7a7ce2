"""One admission recorded as several encounters that no `partOf` links: hospital, department and ward."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from msgspec.structs import replace

from orderset_fhir.mapping.clock import DAY, HOUR
from orderset_fhir.mapping.encounters import Encounter

HANDOVER = HOUR
"""The longest gap between one encounter of an admission and the next, unless they share an identifier."""
_MOST_NUMBERS = 32


def admissions(
    ids: Sequence[str], encounters: Mapping[str, Encounter], is_inpatient: Callable[[Encounter], bool]
) -> Iterator[tuple[list[str], Encounter]]:
    """One patient's stays in runs, each with the encounter that spans it. The first of a run leads it."""
    runs: list[tuple[list[str], Encounter]] = []
    for id_ in sorted(ids, key=lambda id_: (*_rank(encounters[id_]), id_)):
        later = encounters[id_]
        # A contact with no start comes last, and may belong to any run.
        for at in range(len(runs))[::-1][: 1 if math.isfinite(later.start) else None]:
            members, whole = runs[at]
            if _continues(whole, later, is_inpatient(whole) and is_inpatient(later)):
                members.append(id_)
                runs[at] = members, _spanning(whole, later)
                break
        else:
            runs.append(([id_], later))
    return iter(runs)


def shares_a_visit(one: Encounter, other: Encounter, gap: float) -> bool:
    """An identifier is not enough: an account or a record number can outlast an admission."""
    near = other.start <= one.end + gap and one.start <= other.end + gap
    return near and not set(one.identifiers).isdisjoint(other.identifiers)


def _rank(encounter: Encounter) -> tuple[float, float]:
    """The earliest and longest first. A start with no time of day follows those of its day that have one."""
    if not math.isfinite(encounter.start):
        return math.inf, 0
    return encounter.start + DAY * (not encounter.timed), -encounter.end


def _continues(whole: Encounter, later: Encounter, both_inpatient: bool) -> bool:
    other_visit = bool(whole.visits and later.visits) and set(whole.visits).isdisjoint(later.visits)
    if not other_visit and shares_a_visit(whole, later, DAY):
        # A stay that was never closed must not take in every later one with the patient's record number.
        return whole.end < math.inf or bool(whole.visits) or later.start <= whole.start + DAY
    if not (whole.timed and later.timed):
        return False
    # What is sure of an end that is open, or only a date.
    end = whole.start + DAY if whole.end == math.inf else whole.end - DAY * (not whole.end_timed)
    if other_visit:
        return later.end <= end
    return (
        later.start < end - HANDOVER or later.end <= end or (both_inpatient and later.start <= end + HANDOVER)
    )


def _spanning(whole: Encounter, later: Encounter) -> Encounter:
    last = max(whole, later, key=lambda encounter: encounter.end)
    return replace(
        whole,
        end=last.end,
        end_timed=last.end_timed,
        identifiers=tuple(dict.fromkeys(whole.identifiers + later.identifiers))[:_MOST_NUMBERS],
        visits=tuple(dict.fromkeys(whole.visits + later.visits))[:_MOST_NUMBERS],
        services=whole.services or later.services,
    )
