"""What goes into one interval's integer program, after the reductions."""

from collections import Counter
from dataclasses import dataclass
from math import gcd

from fhir_orderset.profiles import TERMS, Costs
from fhir_orderset.solvers.problem import Problem


@dataclass(frozen=True)
class Program:
    """The paper's sets and parameters for one interval."""

    interval: int | None
    needs: list[tuple[int, ...]]
    copies: list[int]
    """How many demands each entry of `needs` stands for."""
    left_out: int
    """The orders of demands that are not in `needs`. All are à la carte."""
    items: list[int]
    n_sets: int
    costs: Costs
    never_on: frozenset[int]
    excluded: frozenset[int]
    max_lines: int | None
    as_printed: bool
    has_off_lines: bool
    centroids: list[tuple[int, ...]] | None
    """Each set's on lines, where they are given and not chosen."""

    @property
    def step(self) -> int:
        """Every workload is a multiple of this."""
        return gcd(*self.costs[: len(TERMS)])

    @property
    def size(self) -> tuple[int, int]:
        """The numbers of variables and of constraints, known without building them."""
        sets, lines = self.n_sets, self.n_sets * len(self.items)
        needed = sum(map(len, self.needs))
        unneeded = len(self.needs) * len(self.items) - needed
        chosen = self.has_off_lines + (self.centroids is None)
        defaults = 1 + self.has_off_lines
        variables = chosen * lines + sets * len(self.needs) + 2 * needed
        variables += sets * ((defaults + 1) * needed + defaults * unneeded)
        constraints = 2 * needed + sets * (2 * defaults + 1) * needed + self.has_off_lines * lines
        constraints += sets * defaults * (3 if self.as_printed else 1) * unneeded
        return variables, constraints + sets * (bool(chosen and self.items) and self.max_lines is not None)


def program_of(
    interval: int | None, part: Problem, as_printed: bool, centroids: list[tuple[int, ...]] | None = None
) -> Program:
    """Unless `as_printed`, reduced in ways that keep the optimum for any coefficients of zero or more."""
    costs, demands = part.costs, part.demands
    needs = [tuple(demands[demand].tolist()) for demand in range(len(demands))]
    copies = [1] * len(needs)
    if not as_printed:
        # Proposition 1: not even a set of exactly its own items pays for such a demand.
        gain = costs.a_la_carte - min(costs.confirm_on, costs.tick)
        counted = Counter(items for items in needs if len(items) * gain > costs.open_set)
        needs, copies = list(counted), list(counted.values())
    return Program(
        interval=interval,
        needs=needs,
        copies=copies,
        left_out=len(demands.items) - sum(len(items) * n for items, n in zip(needs, copies, strict=True)),
        items=sorted(set().union(*needs, *(centroids or ()))),
        n_sets=part.max_sets if centroids is None else len(centroids),
        costs=costs,
        never_on=part.rules.kept_off,
        excluded=part.rules.excluded,
        max_lines=part.rules.max_lines,
        as_printed=as_printed,
        # Proposition 2: no line is off where ticking it costs as much as a search.
        has_off_lines=as_printed or costs.tick < costs.a_la_carte,
        centroids=centroids,
    )
