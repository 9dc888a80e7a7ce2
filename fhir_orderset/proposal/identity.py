"""Ids for sets, and how the sets differ from the last run's."""

import hashlib
import re
from collections.abc import Sequence
from itertools import compress, count

from fhir_orderset.evidence.markers import Markers
from fhir_orderset.formulary.words import phrase
from fhir_orderset.model.lineage import successors
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.records import Item
from fhir_orderset.result import Change, Cohort, ProposedSet, Result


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


def changes(case: CohortCase, now: ProposedSet, before: ProposedSet) -> list[Change]:
    old, new = ({line.item: line for line in version.lines} for version in (before, now))
    patients = case.timeline.demands.patients_per_item
    found = []
    for key in old | new:
        was, is_ = (None if key not in lines else "on" if lines[key].on else "off" for lines in (old, new))
        if was != is_:
            number = case.item_numbers.get(key)
            nameable = number is not None and patients[number] >= case.options.min_patients
            item = case.study.items[number] if number is not None and nameable else None
            name = item.name if item else "An item that too few patients now have"
            found.append(Change(item=key if item else None, display=name, before=was, after=is_))
    return found


def withdrawn(case: CohortCase, sets: Sequence[ProposedSet], last: Cohort) -> list[str]:
    """A title is withheld if it has a word of an item or a marker that may no longer be named."""
    patients, kept = case.timeline.demands.patients_per_item, {proposed.id for proposed in sets}
    enough = patients >= case.options.min_patients
    nameable = {(item.key, item.name) for item in compress(case.study.items, enough)}
    markers = Markers(case.study, case.timeline, case.options.min_patients)

    def shown(old: ProposedSet) -> str:
        rare = [marker.concept.label for marker in old.markers if not markers.may_name(marker)]
        for line in (line for line in old.lines if (line.item, line.display) not in nameable):
            item = Item(line.code, line.system, line.display, line.kind, ingredients=tuple(line.ingredients))
            rare += [line.display, *case.study.formulary.describe(item).ingredients]
        words, cut = set(phrase(" ".join(rare))), "…" in old.title
        return f"The set with id {old.id}" if words & set(phrase(old.title)) or (rare and cut) else old.title

    return [shown(old) for old in last.sets if old.id not in kept]
