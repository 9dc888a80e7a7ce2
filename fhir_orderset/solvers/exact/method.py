"""The exact method: the search, then a proof for each part, within one limit of time or work."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import no_sets, score
from fhir_orderset.model.support import supported
from fhir_orderset.profiles import PROFILES
from fhir_orderset.result import Effort
from fhir_orderset.runtime.tasks import cores, run_tasks
from fhir_orderset.solvers.exact.allowance import Allowance
from fhir_orderset.solvers.exact.joint import Joint
from fhir_orderset.solvers.exact.master import Master
from fhir_orderset.solvers.exact.pairs import pairs_of, worth_at
from fhir_orderset.solvers.exact.proof import Proof
from fhir_orderset.solvers.exact.relaxation import Relaxation
from fhir_orderset.solvers.exact.tree import Trees
from fhir_orderset.solvers.problem import Limits, Problem, Solution
from fhir_orderset.solvers.search import search
from fhir_orderset.solvers.threads import one_thread

WORK = 1.2e10
"""For all parts, where there is no time limit: about two minutes of one core."""
SHARE_FOR_SEARCH = 0.25
PAIRS_SEARCHED_PER_SECOND = 2000
"""The search has all but stopped improving after this much time, which the proof then uses better."""


@dataclass(frozen=True)
class Part:
    """One interval or library, with the search's sets for it and its share of the effort."""

    interval: int | None
    problem: Problem
    sets: list[OrderSet]
    share: float


def solve_exact(problem: Problem, limits: Limits) -> Solution:
    """The bounds are those without the support rule, and so hold with it too."""
    began, searching = time.monotonic(), limits.seconds
    if searching is not None:
        searching = min(
            SHARE_FOR_SEARCH * searching, 0.2 + len(problem.demands.items) / PAIRS_SEARCHED_PER_SECOND
        )
    found = search(replace(problem, shrink=False), replace(limits, seconds=searching)).sets
    problems = problem.parts()
    weights = {key: len(part.demands.items) ** 1.5 + 1 for key, part in problems.items()}
    lanes: list[list[Part]] = [[] for _ in range(min(cores(), len(problems)))]
    for key in sorted(problems, key=lambda key: -weights[key]):
        part = Part(
            key, problems[key], [s for s in found if s.interval == key], weights[key] / sum(weights.values())
        )
        # The largest go last, and so get the time that the others leave.
        min(lanes, key=lambda lane: sum(other.share for other in lane)).insert(0, part)
    if limits.seconds is not None:
        limits = replace(limits, seconds=began + limits.seconds - time.monotonic())
    proven = {}
    for solutions in run_tasks(_prove_in_turn, [(lane, limits) for lane in lanes]):
        proven.update(solutions)
    return Solution(
        [order_set for key in problems for order_set in proven[key].sets],
        {key: proven[key].bounds[key] for key in problems},
        {key: proven[key].efforts[key] for key in problems},
    )


def _prove_in_turn(parts: list[Part], limits: Limits) -> dict[int | None, Solution]:
    began, solutions = time.monotonic(), {}
    with one_thread():
        for number, part in enumerate(parts):
            if limits.seconds is None:
                allowance = Allowance(WORK * max(part.share, 0.03))
            else:
                share = part.share / sum(later.share for later in parts[number:])
                left = began + limits.seconds - time.monotonic()
                allowance = Allowance(math.inf, left * max(share, 0.5 / (len(parts) - number)))
            solutions[part.interval] = _prove(part, limits, allowance)
    return solutions


def _prove(part: Part, limits: Limits, allowance: Allowance) -> Solution:
    began, sets, pairs = time.monotonic(), part.sets, pairs_of(part.problem)
    demands, costs = part.problem.demands, part.problem.costs
    without, workload = no_sets(demands, costs), score(demands, sets, costs).workload
    close_enough = workload - math.floor(limits.gap * workload)
    proof = Proof(pairs, (without - close_enough) // pairs.step * pairs.unit, limits.seed)
    proof.run(allowance)
    met = [replace(order_set, interval=part.interval) for order_set in proof.sets if order_set.lines]
    met = supported(demands, met, costs, part.problem.min_patients)
    if (better := score(demands, met, costs).workload) < workload:
        sets, workload = met, better
    bound = without - proof.most_saving // pairs.unit * pairs.step
    if bound >= workload - math.floor(limits.gap * workload):
        stopped = "optimal" if bound >= workload else "gap limit"
    else:
        stopped = "time limit" if limits.seconds is not None and allowance.left <= 0 else "work limit"
    effort = Effort(seconds=time.monotonic() - began, stopped=stopped)
    return Solution(sets, {part.interval: bound}, {part.interval: effort})


def compile_kernels() -> None:
    """Compiles the proof's kernels, or loads them from the cache, so that no time limit pays for it."""
    pairs = pairs_of(Problem(Demands.of([[0, 1, 2], [0, 1, 3]]), PROFILES["seconds"].scaled(), 2))
    allowance, random = Allowance(math.inf), np.random.default_rng(0)
    master = Master(pairs, random)
    master.improve(1.0, allowance)
    groups = [group for group, _ in Trees(pairs, master.prices, -1).search(allowance, 1.0)]
    Joint(pairs).reach(groups[:1], master.prices, allowance)
    Relaxation(pairs, worth_at(pairs, master.prices), 1, random).improve(1, allowance)
