"""The chains that work on one part of a problem, round by round.

Early rounds run many short chains, and each later round goes on from the best of them with all their
sets as a pool to draw on. Large data starts on a sample of patients, which then grows to all of them.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.result import Effort
from fhir_orderset.solvers.chains.chain import REFIT_ONLY, Chain, Member
from fhir_orderset.solvers.problem import Problem

MOST_MEMBERS = 8
LEAST_NEEDS = 40
NEEDS_PER_SET = 4_000
"""The first sample's size. A sample is also never so small that the support rule would bind much harder."""
GROWTH = 4


class Engine(NamedTuple):
    """A kind of chain, and how much of it to run."""

    lay_out: Callable[[Problem], Any]
    """A problem as the chain's kernels take it, or None if no set can pay."""
    run_chain: Callable[[Any, Chain, int | None], Member]
    chains: tuple[int, ...]
    """For each round on the first sample."""
    work_per_need: int
    """For each round."""
    growth: float = 1.0
    """The first sample, and so the work, grows with the number of sets to this power."""
    growing: tuple[int, int] | None = (2, 2)
    """Chains on each larger sample, and on all the patients. With none, the sets are only refitted to all."""


class Round(NamedTuple):
    share_of_patients: float
    chains: int
    work: int
    """For all chains together."""


class Population:
    def __init__(
        self, engine: Engine, problem: Problem, interval: int | None, seed: int, *, hurried: bool = False
    ) -> None:
        self.engine, self.problem, self.interval = engine, problem, interval
        self.effort = Effort()
        self.members: list[Member] = []
        self._random = np.random.default_rng([seed, 0 if interval is None else interval + 1])
        patients, self._patient_of_demand = np.unique(problem.demands.patient, return_inverse=True)
        self._rank = self._random.random(len(patients))
        self._instances: dict[float, Any] = {}

        needs = max(len(problem.demands.items), LEAST_NEEDS)
        sets = max(problem.max_sets, len(problem.slots), 10)
        sampled = NEEDS_PER_SET * 10 * (sets / 10) ** engine.growth * max(1.0, problem.min_patients / 5)
        share = min(1.0, sampled / needs)
        work = int(engine.work_per_need * needs * share)
        # A sample's noise must not pass for a reason to change. Chains on that much data differ little.
        if share < 1 and (problem.steady or problem.price):
            share, hurried = 1.0, True
        self.rounds = [Round(share, chains, work) for chains in ((1,) if hurried else engine.chains)]
        if share < 1 and not engine.growing:
            self.rounds.append(Round(1.0, 1, REFIT_ONLY))
        while share < 1 and engine.growing:
            share = 1.0 if share * GROWTH > 0.5 else share * GROWTH
            chains = engine.growing[share == 1]
            self.rounds.append(Round(share, chains, chains * work))

    @property
    def best(self) -> list[OrderSet]:
        return self.members[0].sets if self.members else []

    @property
    def work(self) -> int:
        return sum(plan.work for plan in self.rounds)

    def instance(self, plan: Round) -> Any:
        share, demands = plan.share_of_patients, self.problem.demands
        if share not in self._instances:
            sample = demands if share == 1 else demands.take(self._rank[self._patient_of_demand] < share)
            self._instances = {share: self.engine.lay_out(replace(self.problem, demands=sample))}
        return self._instances[share]

    def chains(self, count: int, work: int, seconds: float | None) -> list[Chain]:
        starts = [member.sets for member in self.members] or [list(self.problem.hints)]
        pool = sorted({order_set for sets in starts for order_set in sets if order_set.lines})
        seeds = self._random.integers(2**62, size=count).tolist()
        return [Chain(starts[n % len(starts)], pool, seed, work, seconds) for n, seed in enumerate(seeds)]

    def admit(self, members: list[Member], plan: Round) -> None:
        """Keep one member of each value, best first. Values on another sample do not compare, so they go."""
        earlier = self.members if plan.share_of_patients == self.rounds[0].share_of_patients else []
        distinct = {member.value: member for member in [*members, *earlier]}
        self.members = [distinct[value] for value in sorted(distinct, reverse=True)][:MOST_MEMBERS]
