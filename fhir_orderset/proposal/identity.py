"""Ids and titles for sets, and how the sets differ from the last run's."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count

from fhir_orderset.model.lineage import successors
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.result import Change, Cohort, Line, ProposedSet, Result

LINES_IN_A_TITLE = 3
LONGEST_NAME_IN_A_TITLE = 32


def new_id(case: CohortCase, *content: str) -> str:
    job = case.options.name
    digest = hashlib.sha256("\n".join([job, case.name, *content]).encode()).hexdigest()[:16]
    slug = re.sub("[^a-z0-9]+", "-", job.lower())[:40].strip("-")
    return f"{slug if slug[0].isalpha() else f'os-{slug}'}-{digest}"


def last_cohort(previous: Result | None, name: str) -> Cohort | None:
    return next((cohort for cohort in previous.cohorts if cohort.name == name), None) if previous else None


def identify(case: CohortCase, sets: Sequence[OrderSet], previous: Result | None) -> dict[str, OrderSet]:
    """Each set under the id of the last run's set that it follows, or else under a new one."""
    marks = {
        number: {case.study.items[item].key for item in order_set.lines}
        | ({f"interval {order_set.interval}"} if order_set.interval is not None else set())
        for number, order_set in enumerate(sets)
    }
    last = last_cohort(previous, case.name)
    earlier: dict[str, set[str]] = {}
    if previous and last:
        # The search knows nothing of rejections, so it is likened to the sets as they were before them.
        reviewed = {entry.id: {*entry.on, *entry.off} for entry in previous.decisions.sets}
        for old in last.sets:
            hours = {f"interval {old.offered_in[0]}"} if previous.per_interval else set()
            earlier[old.id] = {*old.on, *old.off} | reviewed.get(old.id, set()) | hours
    ids = successors(earlier, marks)
    for number, content in marks.items():
        if number not in ids:
            choices = (new_id(case, *sorted(content), str(attempt)) for attempt in count())
            ids[number] = next(id_ for id_ in choices if id_ not in earlier and id_ not in ids.values())
    return {ids[number]: order_set for number, order_set in enumerate(sets)}


def title(
    case: CohortCase,
    lines: Sequence[Line],
    used_in: Sequence[int],
    listings: Counter[str],
    taken: Iterable[str],
) -> str:
    """The hours and the most telling lines, with as many as it takes to differ from the titles `taken`.

    A line tells much if it saves much and its name fits, and little if `listings` has it in many sets.
    """

    def telling(line: Line) -> float:
        return line.saving / listings[line.item] ** 2 / (1 + (len(line.display) > LONGEST_NAME_IN_A_TITLE))

    names = [_shortened(line.display) for line in sorted(lines, key=telling, reverse=True)]
    cohort = f"{case.name}: " if case.cohort.selection.named else ""
    when = _hours(case.timeline.edges, used_in)
    titles = [
        f"{cohort}{', '.join(names[:shown])}{when}"
        for shown in range(min(LINES_IN_A_TITLE, len(names)), len(names) + 1)
    ]
    taken = set(taken)
    numbered = (f"{titles[0]} ({number})" for number in count(2))
    return next((text for text in titles if text not in taken), None) or next(
        t for t in numbered if t not in taken
    )


def changes(case: CohortCase, now: ProposedSet, before: ProposedSet) -> list[Change]:
    old, new = ({line.item: line for line in version.lines} for version in (before, now))
    patients = case.timeline.patients_per_item
    found = []
    for key, line in (old | new).items():
        was, is_ = (None if key not in lines else "on" if lines[key].on else "off" for lines in (old, new))
        if was != is_:
            number = case.item_numbers.get(key)
            nameable = number is not None and patients[number] >= case.options.min_patients
            name = line.display if nameable else "An item that too few patients now have"
            found.append(Change(item=key if nameable else None, display=name, before=was, after=is_))
    return found


def withdrawn(case: CohortCase, sets: Sequence[ProposedSet], last: Cohort) -> list[str]:
    """A title names items, so it is withheld if one of the set's items may no longer be named."""
    patients, kept = case.timeline.patients_per_item, {proposed.id for proposed in sets}
    nameable = {key for key, item in case.item_numbers.items() if patients[item] >= case.options.min_patients}
    return [
        old.title
        if all(line.item in nameable or _shortened(line.display) not in old.title for line in old.lines)
        else f"The set with id {old.id}"
        for old in last.sets
        if old.id not in kept
    ]


def _shortened(name: str) -> str:
    name = " ".join(name.split())
    return (
        name if len(name) <= LONGEST_NAME_IN_A_TITLE else name[: LONGEST_NAME_IN_A_TITLE - 1].rstrip() + "…"
    )


def _hours(edges: Sequence[float], used_in: Sequence[int]) -> str:
    if not used_in:
        return ""
    start, end = edges[used_in[0]], edges[used_in[-1] + 1]
    if end <= 0:
        return " (before admission)"
    if start < 0:
        return f" (until hour {end:g})"
    return f" (first {end:g} h)" if start == 0 else f" (hours {start:g} to {end:g})"
