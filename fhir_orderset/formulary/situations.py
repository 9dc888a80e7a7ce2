"""What a set is for, told from what its lines are for."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from fhir_orderset.formulary import built_in
from fhir_orderset.formulary.facts import Facts

LEAST_PART = 0.15
"""Of a set's weight, for a situation or topic to be named."""
LEAST_WHOLE = 0.5
"""Of a set's weight, for a title to say that the set is for what it names."""
ENOUGH = 0.7
"""Of a set's weight: once so much is named, the rest is left out."""
LEAST_CORE = 0.3
"""Of a set's weight, for a condition's own lines to bring the routine ones with them."""
MOST_NAMES = 3
LEAST_NEED = 0.25
"""The weight of a line that can stand for one of a situation's needs."""
LEAST_SOLE_NEED = 0.8
"""The same, where one line alone is to say that a set's routine lines are for a condition."""


@dataclass(frozen=True)
class Situation:
    name: str
    needs: tuple[frozenset[str], ...]
    terms: frozenset[str]
    routine: frozenset[str]

    def explained(self, lines: Sequence["Weighted"], total: float) -> list["Weighted"]:
        own = sum(line.weight for line in lines if line.terms & self.terms and not line.terms & self.routine)
        terms = self.terms | self.routine if own >= LEAST_CORE * total else self.terms
        least = LEAST_SOLE_NEED if self.routine and len(self.needs) == 1 else LEAST_NEED
        is_met = _is_met(self.needs, [line for line in lines if line.weight >= least])
        return [line for line in lines if line.terms & terms] if is_met else []


@dataclass(frozen=True)
class Weighted:
    """A line, by all the terms that describe it, and how much it says of its set."""

    terms: frozenset[str]
    weight: float

    @classmethod
    def of(cls, facts: Facts, routes: Iterable[str], weight: float) -> "Weighted":
        """Only the main ingredient speaks, so that the naloxone in a painkiller is no antidote."""
        terms = {*filter(None, [facts.purpose]), *(facts.classes[:1] if len(facts.classes) == 1 else ())}
        terms |= {*filter(None, [facts.alternatives]), *(facts.doubles & {*facts.ingredients[:1]})}
        routed = {f"{term}: {route}" for term in terms for route in routes}
        return cls(frozenset(terms | routed if facts.known else ()), weight)


@cache
def situations() -> tuple[Situation, ...]:
    table = dict(built_in.document("situations"))
    routine = frozenset(built_in.listed(table.pop("routine")))
    table |= {name: {"needs": [terms], "also": ""} for name, terms in table.pop("topics").items()}
    found = []
    for name, entry in table.items():
        needs = tuple(frozenset(built_in.listed(need)) for need in entry["needs"])
        terms = frozenset(built_in.listed(entry["also"])).union(*needs)
        found.append(Situation(name, needs, terms, routine if entry.get("routine") else frozenset()))
    return tuple(found)


def purposes(lines: Sequence[Weighted]) -> Iterator[list[str]]:
    """The names that between them explain most of a set, and then shorter lists that still explain enough."""
    total, left = _weight(lines), list(lines)
    names: list[str] = []
    shares = [0.0]
    while total and shares[-1] < ENOUGH and len(names) < MOST_NAMES:
        explained = {situation.name: situation.explained(left, total) for situation in situations()}
        name, part = max(explained.items(), key=lambda entry: _weight(entry[1]))
        if _weight(part) < LEAST_PART * total:
            break
        names.append(name)
        shares.append(shares[-1] + _weight(part) / total)
        left = [line for line in left if line not in part]
    return (names[:count] for count in range(len(names), 0, -1) if shares[count] >= LEAST_WHOLE)


def _weight(lines: Iterable[Weighted]) -> float:
    return sum(line.weight for line in lines)


def _is_met(needs: Sequence[frozenset[str]], lines: Sequence[Weighted]) -> bool:
    """Each need by a line of another kind, so that two heparins do not pass for two things."""
    if not needs:
        return True
    kinds = {line.terms for line in lines if line.terms & needs[0]}
    return any(_is_met(needs[1:], [line for line in lines if line.terms != kind]) for kind in kinds)
