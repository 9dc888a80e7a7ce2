"""Titles that name the situation a set is for, and those for whom it is opened."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count

from fhir_orderset.formulary.situations import Weighted, purposes
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.records import Dosage, fold
from fhir_orderset.result import Line, ProposedSet

LONGEST = 60
LONGEST_COHORT = 24
NEARLY_ALWAYS = 0.8
"""The share of openings from which a time is worth its room in a title."""
IN_THE_CUE = 1.0
"""What being in the cue adds to a line's weight, which is otherwise the share of openings that need it."""


def titled(case: CohortCase, sets: Sequence[ProposedSet]) -> list[ProposedSet]:
    """A reviewer's title stays, and then last run's. The rest differ from those and from each other."""
    last = {old.id: old for old in case.last.sets} if case.last else {}
    titles = {one.id: one.title for one in sets if one.retitled}
    taken = set(map(fold, titles.values()))
    namers = {one.id: _Namer(case, one) for one in sets if not one.retitled}
    for id_, namer in namers.items():
        if (old := last.get(id_)) and _still_holds(old, namer.one) and fold(old.title) not in taken:
            titles[id_] = old.title
            taken.add(fold(old.title))
    for id_ in sorted(namers.keys() - titles.keys()):
        twins = [
            other.one for key, other in namers.items() if key != id_ and other.plain == namers[id_].plain
        ]
        titles[id_] = next(title for title in namers[id_].choices(twins) if fold(title) not in taken)
        taken.add(fold(titles[id_]))
    return [one.model_copy(update={"title": titles[one.id]}) for one in sets]


def _still_holds(old: ProposedSet, new: ProposedSet) -> bool:
    """Whether it is the same set for the same people, and the old title was one of ours."""

    def content(one: ProposedSet) -> object:
        lines = {(line.item, line.display, line.on, line.section) for line in one.lines}
        return lines, one.offered_in, one.cue and (set(one.cue.items), one.cue.at_least)

    markers = [marker.concept for marker in new.markers]
    return (
        not old.retitled and content(old) == content(new) and all(m.concept in markers for m in old.markers)
    )


@dataclass(frozen=True)
class _Namer:
    case: CohortCase
    one: ProposedSet

    @cached_property
    def plain(self) -> str:
        return self._titled("")

    def choices(self, twins: Sequence[ProposedSet]) -> Iterator[str]:
        """Sets that would share a title are each named for a line that the others lack, or lack on."""
        if not twins:
            yield self.plain
        theirs = [line for twin in twins for line in twin.lines]
        usual = [line for line in self._lines if self._weight(line) >= 0.5] if twins else []
        ways = (
            (self._name, usual, theirs),
            (self._name, [line for line in usual if line.on], [line for line in theirs if line.on]),
            (_display, usual, theirs),
        )
        for name_of, own, others in ways:
            shared = {fold(name_of(line)) for line in others}
            for name in map(name_of, own):
                if (
                    fold(name) not in shared
                    and fold(name) not in fold(self.plain)
                    and self._fits(f", with {name}")
                ):
                    yield self._titled(f", with {name}")
        yield self.plain
        yield from (self._titled(f" {number}") for number in count(2))

    def _titled(self, ending: str) -> str:
        """The fullest wording that fits, with who opens the set if there is room for it."""
        for who in (*self._who, ""):
            for what in self._what:
                if len(title := self._joined(what + ending, who)) <= LONGEST:
                    return title
        room = LONGEST - len(self._joined(ending, ""))
        return self._joined(_cut(self._what[-1], room) + ending, "")

    def _fits(self, ending: str) -> bool:
        return any(len(self._joined(what + ending, "")) <= LONGEST for what in self._what)

    def _joined(self, what: str, who: str) -> str:
        named = self.case.cohort.selection.named
        cohort = f"{_cut(self.case.name, LONGEST_COHORT)}: " if named else ""
        edges, offered = self.case.timeline.edges, self.one.offered_in
        hours = (
            _hours(edges[offered[0]], edges[offered[-1] + 1]) if self.case.options.sets_per_interval else ""
        )
        aside = ", ".join(filter(None, (who, hours)))
        return f"{cohort}{what} ({aside})" if aside else f"{cohort}{what}"

    @cached_property
    def _what(self) -> list[str]:
        """Longest first. Where the lines say too little, the cue is named rather than a guess."""
        weighted = [
            Weighted.of(
                self.case.study.facts[self.case.item_numbers[line.item]], _routes(line), self._weight(line)
            )
            for line in self._lines
        ]
        if found := [_in_words(names) for names in purposes(weighted)]:
            return found
        cue = self.one.cue
        lines = [line for line in self._lines if not cue or line.item in cue.items][:3] or self._lines[:3]
        diagnoses = [m.concept.text for m in self.one.markers if m.by == "diagnosis" and m.concept.text]
        if diagnoses and all("no_name" in line.flags for line in lines):
            return [f"Orders for {diagnoses[0]}"]
        names = list(dict.fromkeys(map(self._name, lines)))
        joiner = "or" if cue and cue.at_least < len(cue.items) else "and"
        return [f"With {_listed(names[:shown], joiner)}" for shown in range(len(names), 0, -1)]

    @cached_property
    def _who(self) -> list[str]:
        """A diagnosis that is only a code says nothing to a reader."""
        timed = self.case.options.sets_per_interval or "admission" in fold(self._what[0])
        return [
            marker.concept.label
            for marker in sorted(self.one.markers, key=lambda m: ("service", "diagnosis", "time").index(m.by))
            if (marker.concept.text or marker.by == "service")
            and not (marker.by == "time" and (timed or marker.share < NEARLY_ALWAYS))
            and fold(marker.concept.label) not in fold(f"{self._what[0]} {self.case.name}")
        ]

    @cached_property
    def _lines(self) -> list[Line]:
        return sorted(self.one.lines, key=lambda line: (-self._weight(line), line.item))

    def _weight(self, line: Line) -> float:
        in_cue = bool(self.one.cue and line.item in self.one.cue.items)
        return (line.share_of_openings or 0.5 * line.on) + IN_THE_CUE * in_cue

    def _name(self, line: Line) -> str:
        """A drug by its ingredients, which leaves out its carrier, strength and form."""
        facts = self.case.study.facts[self.case.item_numbers[line.item]]
        plain = facts.known and facts.ingredients and facts.doubles.issuperset(facts.ingredients)
        return "-".join(facts.ingredients) if plain else _display(line)


def _display(line: Line) -> str:
    return " ".join(["item"] * ("no_name" in line.flags) + line.display.split())


def _routes(line: Line) -> tuple[str, ...]:
    return Dosage(route=line.routes[0]).routes if line.routes else ()


def _in_words(names: Sequence[str]) -> str:
    """Two names that end alike share their last word, as in "Heart and blood tests"."""
    names = [names[0], *map(_lower, names[1:])]
    if len(names) == 2 and [len(name.split()) for name in names] == [2, 2]:
        first, ending = names[0].split()
        names[0] = first if names[1].endswith(f" {ending}") else names[0]
    return _listed(names, "and")


def _lower(name: str) -> str:
    return name if name[:2].isupper() else name[0].lower() + name[1:]


def _listed(names: Sequence[str], joiner: str) -> str:
    if len(names) > 1 and any(f" {joiner} " in name for name in names):
        return "; ".join(names)
    return f" {joiner} ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 1].rstrip()}…"


def _hours(start: float, end: float) -> str:
    return f"first {end:g} h" if start == 0 else f"hours {start:g} to {end:g}"
