"""Running the populations of several problems side by side, within a budget of work or of time."""

import math
import operator
import time
from dataclasses import replace

from fhir_orderset.result import Effort
from fhir_orderset.runtime.progress import Step
from fhir_orderset.runtime.tasks import cores, run_tasks
from fhir_orderset.solvers.chains.population import Population
from fhir_orderset.solvers.problem import Limits

HURRIED_BELOW_SECONDS = 0.05
"""With less time than this for each part, starting further rounds would cost more than they find."""


def is_hurried(limits: Limits, parts: int) -> bool:
    return limits.seconds is not None and limits.seconds < HURRIED_BELOW_SECONDS * parts


def evolve(populations: list[Population], limits: Limits, step: Step | None) -> None:
    """Run every population's rounds, all within `limits.seconds`."""
    began = time.perf_counter()
    _run_rounds(populations, None if limits.seconds is None else began + limits.seconds, step)

    # Shrinkage must not hide that some set pays.
    for population in populations:
        if population.problem.shrink and not any(order_set.lines for order_set in population.best):
            problem = replace(population.problem, shrink=False, steady=False)
            plain = Population(population.engine, problem, population.interval, limits.seed, hurried=True)
            _run_rounds([plain], None if limits.seconds is None else time.perf_counter() + 0.01, None)
            population.members = plain.members

    stopped = "work limit" if limits.seconds is None else "time limit"
    # The problems ran side by side, so each is charged its share of the time by its share of the work.
    seconds_per_work = (time.perf_counter() - began) / max(1, sum(p.work for p in populations))
    for population in populations:
        population.effort = Effort(seconds=population.work * seconds_per_work, stopped=stopped)


def _run_rounds(populations: list[Population], deadline: float | None, step: Step | None) -> None:
    if step:
        step.total = step.done + sum(len(population.rounds) for population in populations)
    for number in range(max((len(population.rounds) for population in populations), default=0)):
        planned = [(p, p.rounds[number]) for p in populations if number < len(p.rounds)]
        ready = [(p, plan, p.instance(plan)) for p, plan in planned]
        ready = [entry for entry in ready if entry[2] is not None]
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
            (population.engine.run_chain, instance, chain, population.interval)
            for (population, _, instance), chains in zip(ready, batches, strict=True)
            for chain in chains
        ]
        members = run_tasks(operator.call, tasks)
        for (population, plan, _), chains in zip(ready, batches, strict=True):
            population.admit([next(members) for _ in chains], plan)
            if step:
                step.advance()
        next(members, None)
