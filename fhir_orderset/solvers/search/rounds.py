"""Running the populations of several problems side by side, within a budget of work or of time."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from fhir_orderset.model.support import supported
from fhir_orderset.result import Effort
from fhir_orderset.runtime.progress import Step
from fhir_orderset.runtime.tasks import cores, run_tasks
from fhir_orderset.solvers.problem import Limits, Problem, Solution
from fhir_orderset.solvers.search.annealing import run_chain
from fhir_orderset.solvers.search.population import Population

HURRIED_BELOW_SECONDS = 0.05
"""With less time than this for each part, starting further rounds would cost more than they find."""


def search(problem: Problem, limits: Limits) -> Solution:
    return search_all([problem], limits)[0]


def search_all(problems: Sequence[Problem], limits: Limits, step: Step | None = None) -> list[Solution]:
    """Every chain of every part of every problem is a task of its own. `limits.seconds` is for them all."""
    began = time.perf_counter()
    parts = [problem.parts() if problem.max_sets else {} for problem in problems]
    hurried = limits.seconds is not None and limits.seconds < HURRIED_BELOW_SECONDS * sum(map(len, parts))
    groups = [
        [Population(part, interval, limits.seed, hurried=hurried) for interval, part in by_interval.items()]
        for by_interval in parts
    ]
    populations = [population for group in groups for population in group]
    _evolve(populations, None if limits.seconds is None else began + limits.seconds, step)

    # Shrinkage must not hide that some set pays.
    for population in populations:
        if population.problem.shrink and not population.best:
            plain = Population(
                replace(population.problem, shrink=False), population.interval, limits.seed, hurried=True
            )
            _evolve([plain], None if limits.seconds is None else time.perf_counter() + 0.01, None)
            population.members = plain.members

    stopped = "work limit" if limits.seconds is None else "time limit"
    # The problems ran side by side, so each is charged its share of the time by its share of the work.
    seconds_per_work = (time.perf_counter() - began) / max(1, sum(p.work for p in populations))
    # The scorer may break a tie another way than a chain did, and so take a patient from a line.
    return [
        Solution(
            supported(
                p.demands, [s for population in group for s in population.best], p.costs, p.min_patients
            ),
            efforts={p.interval: Effort(seconds=p.work * seconds_per_work, stopped=stopped) for p in group},
        )
        for p, group in zip(problems, groups, strict=True)
    ]


def _evolve(populations: list[Population], deadline: float | None, step: Step | None) -> None:
    if step:
        step.total = sum(len(population.rounds) for population in populations)
    for number in range(max((len(population.rounds) for population in populations), default=0)):
        planned = [(p, p.rounds[number]) for p in populations if number < len(p.rounds)]
        ready = [(p, plan, p.instance(plan)) for p, plan in planned]
        ready = [entry for entry in ready if len(entry[2].items)]
        work_left = sum(plan.work for p, _, _ in ready for plan in p.rounds[number:])
        batches = []
        for population, plan, _ in ready:
            if deadline is None:
                batches.append(population.chains(plan.chains, plan.work // plan.chains, None))
            else:
                # As many chains for each core, so that the cores finish together.
                each = math.ceil(plan.chains / cores())
                seconds = max(0.0, deadline - time.perf_counter()) * plan.work / work_left / each
                batches.append(population.chains(each * cores(), 0, seconds))
        tasks = [
            (instance, chain, population.interval)
            for (population, _, instance), chains in zip(ready, batches, strict=True)
            for chain in chains
        ]
        members = run_tasks(run_chain, tasks)
        for (population, plan, _), chains in zip(ready, batches, strict=True):
            population.admit([next(members) for _ in chains], plan)
            if step:
                step.advance()
        next(members, None)
