"""Which of a hospital's later sets are the ones that a result proposed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from fhir_orderset.demand.current_sets import MatchedSet, named_sets
from fhir_orderset.records import ABSENT, CurrentLine, CurrentSet, Extract, fold
from fhir_orderset.result import Cohort, Result
from fhir_orderset.result.follow_up import Adoption
from fhir_orderset.tracking.followed import Followed, defaults, followed, lines_by_item
from fhir_orderset.tracking.numbering import Numbering

LEAST_LIKENESS = 2 / 3
"""Of two sets' items, the share that both must list for a set built by hand to be taken for ours."""

_ASSUMED = {"assumed": True}


def with_named_sets(extract: Extract, result: Result) -> Extract:
    """Where orders name a set of the result that the source lacks, the result's stands in for it."""
    known: dict[str, CurrentSet] = {}
    for names, one in (entry for cohort in result.cohorts for entry in _sets_of(cohort)):
        known |= dict.fromkeys(map(fold, names), one)
    added: dict[str, CurrentSet] = {}
    for name, number in zip(extract.set_names, named_sets(extract), strict=True):
        bare = name.rpartition("|")[0] or name
        ways = (fold(way) for way in (name, bare, bare.rpartition("/")[2]))
        if number == ABSENT and (found := next((known[way] for way in ways if way in known), None)):
            found = added.get(found.id, found)
            added[found.id] = replace(found, aliases=found.aliases | {name})
    if not added:
        return extract
    note = (
        f"Sets that orders name and the source lacks are taken as the result proposed them: {len(added):,}. "
        "Give today's sets with --current."
    )
    return replace(extract, current=[*extract.current, *added.values()], notes=[*extract.notes, note])


def _sets_of(cohort: Cohort) -> Iterator[tuple[list[str], CurrentSet]]:
    lines = lines_by_item(cohort)

    def assumed(id_: str, title: str, listed: dict[str, bool]) -> CurrentSet:
        own = (CurrentLine(lines[key].display, (key,), on, lines[key].kind) for key, on in listed.items())
        return CurrentSet(id_, title, tuple(own), document=_ASSUMED)

    for old in cohort.current.sets:
        yield [old.id, old.title], assumed(old.id, old.title, {line.item: line.on for line in old.lines})
    taken = {fold(old.title) for old in cohort.current.sets}
    for one in followed(cohort):
        if one.new:
            titles = [one.title] if one.old or fold(one.title) not in taken else []
            yield [one.id, one.new.id, *titles], assumed(one.new.id, one.title, defaults(one.new))


@dataclass(frozen=True)
class InUse:
    numbers: list[int]
    """Of the current sets that are taken for a followed set."""
    adopted: Adoption
    on: set[int] | None
    """What they pre-tick. None where the source does not show."""


def in_use(one: Followed, cohort: Cohort, current: Sequence[MatchedSet], numbering: Numbering) -> InUse:
    old, new = numbering.lines(one.old), numbering.lines(one.new)
    numbers = _matches(one, set(new), current, {audited.id for audited in cohort.current.sets})
    given = {n: matched for n, matched in enumerate(current) if matched.source.document is not _ASSUMED}
    versions = [given[number].order_set.lines for number in numbers if number in given]
    if not versions and (numbers or not given):
        return InUse(numbers, "yes" if numbers and not one.old else "unknown", None)
    on = {item for lines in versions for item in lines if lines[item]}
    if not one.new:
        return InUse(numbers, "no" if versions else "yes", on)
    changed = [item for item in old | new if old.get(item) != new.get(item)]
    ids = {matched.source.id for matched in given.values()}
    gone = [merged.id not in ids for merged in one.merged]
    done = max(
        ([*(lines.get(i) == new.get(i) for i in changed), *gone] for lines in versions), key=sum, default=[]
    )
    if not versions or (one.old and not any(done)):
        return InUse(numbers, "no", on)
    return InUse(numbers, "yes" if all(done) and (one.old or new in versions) else "partly", on)


def _matches(one: Followed, items: set[int], current: Sequence[MatchedSet], earlier: set[str]) -> list[int]:
    """By the id of the draft or of the set that it revises. A new set also by its title or lines."""
    ids = {one.id, *([one.old.id] if one.old else [])}
    named = [
        number
        for number, source in enumerate(matched.source for matched in current)
        if source.id in ids
        or not ids.isdisjoint(source.aliases)
        or (source.id not in earlier and fold(source.title) == fold(one.title))
    ]
    likeness = {
        number: len(items & matched.lines.keys()) / len(items | matched.lines.keys())
        for number, matched in enumerate(current)
        if items and matched.source.id not in earlier
    }
    best = max(likeness, key=likeness.__getitem__, default=None)
    return named or ([best] if best is not None and likeness[best] >= LEAST_LIKENESS else [])
