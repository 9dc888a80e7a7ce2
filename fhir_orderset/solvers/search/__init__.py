"""The sets that save most at best use: annealing chains around a fast alternating descent."""

from collections.abc import Sequence

from fhir_orderset.model.support import supported
from fhir_orderset.runtime.progress import Step
from fhir_orderset.solvers.chains.instance import Instance, new_instance
from fhir_orderset.solvers.chains.population import Engine, Population
from fhir_orderset.solvers.chains.rounds import evolve, is_hurried
from fhir_orderset.solvers.problem import Limits, Problem, Solution
from fhir_orderset.solvers.search.annealing import run_chain

__all__ = ["search", "search_all"]


def _lay_out(problem: Problem) -> Instance | None:
    instance = new_instance(problem)
    return instance if len(instance.items) else None


ENGINE = Engine(_lay_out, run_chain, chains=(8, 8, 4, 4), work_per_need=25_000)


def search(problem: Problem, limits: Limits) -> Solution:
    return search_all([problem], limits)[0]


def search_all(problems: Sequence[Problem], limits: Limits, step: Step | None = None) -> list[Solution]:
    """Every chain of every part of every problem is a task of its own. `limits.seconds` is for them all."""
    parts = [problem.parts() if problem.max_sets else {} for problem in problems]
    hurried = is_hurried(limits, sum(map(len, parts)))
    groups = [
        [
            Population(ENGINE, part, interval, limits.seed, hurried=hurried)
            for interval, part in by_interval.items()
        ]
        for by_interval in parts
    ]
    evolve([population for group in groups for population in group], limits, step)
    # The scorer may break a tie another way than a chain did, and so take a patient from a line.
    return [
        Solution(
            supported(
                p.demands, [s for population in group for s in population.best], p.costs, p.min_patients
            ),
            efforts={population.interval: population.effort for population in group},
        )
        for p, group in zip(problems, groups, strict=True)
    ]
