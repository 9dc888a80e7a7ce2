"""The sets that save most for a clinician who follows their cues: lines, cues and hours chosen together."""

from collections.abc import Sequence
from dataclasses import replace

from fhir_orderset.model.order_set import MOST_CUE_ITEMS, Cue, OrderSet
from fhir_orderset.model.slot import Slot
from fhir_orderset.runtime.progress import Step
from fhir_orderset.solvers.chains.population import Engine, Population
from fhir_orderset.solvers.chains.rounds import evolve, is_hurried
from fhir_orderset.solvers.cued.annealing import run_chain
from fhir_orderset.solvers.cued.layout import lay_out, slots_of
from fhir_orderset.solvers.problem import Limits, Problem, Solution

__all__ = ["cued_all", "with_cues"]

FRESH = Engine(lay_out, run_chain, chains=(4, 4, 2), work_per_need=10_000, growth=0.5, growing=(2, 1))
FROM_SLOTS = Engine(lay_out, run_chain, chains=(2, 2), work_per_need=5_000, growth=0.5)
CUES_ALONE = Engine(lay_out, run_chain, chains=(1,), work_per_need=1_000, growth=0.5, growing=None)
FROM_HINTS = Engine(lay_out, run_chain, chains=(1, 1), work_per_need=3_000, growth=0.6, growing=None)


def cued_all(problems: Sequence[Problem], limits: Limits, step: Step | None = None) -> list[Solution]:
    """Every chain of every problem is a task of its own. `limits.seconds` is for them all."""
    hurried = is_hurried(limits, len(problems))
    populations = [
        Population(_engine(problem), problem, None, limits.seed, hurried=hurried) for problem in problems
    ]
    evolve(populations, limits, step)
    return [_solution(population) for population in populations]


def with_cues(
    problems: Sequence[Problem], libraries: Sequence[Sequence[OrderSet]], seed: int
) -> list[list[OrderSet]]:
    """Each library with the cues that save its problem's demands most. Lines and hours stay as they are."""
    frozen = [
        Problem(
            p.demands,
            p.costs,
            0,
            shrink=p.shrink,
            slots=tuple(Slot(s, current=True, frozen=True) for s in sets),
        )
        for p, sets in zip(problems, libraries, strict=True)
    ]
    cued = [list(sets) for sets in libraries]
    for sets, solution in zip(cued, cued_all(frozen, Limits(seed=seed)), strict=True):
        for slot, found in zip(solution.slots, solution.sets, strict=True):
            # Small sets of different intervals can run out of cues. They are then told apart by their hours.
            first = tuple(sorted(found.lines)[:MOST_CUE_ITEMS])
            sets[slot] = replace(sets[slot], cue=found.cue if found.cue.items else Cue(first, len(first)))
    return cued


def _engine(problem: Problem) -> Engine:
    slots = slots_of(problem)
    if all(slot.frozen for slot in slots):
        return CUES_ALONE
    if problem.hints and not problem.slots:
        return FROM_HINTS
    return FROM_SLOTS if 2 * sum(bool(slot.start.lines) for slot in slots) > len(slots) else FRESH


def _solution(population: Population) -> Solution:
    slots = slots_of(population.problem)
    found = {number: one for number, one in enumerate(population.best) if one.lines}
    sets = [
        one
        if slots[number].start.interval is None
        else replace(one, interval=slots[number].start.interval, span=())
        for number, one in found.items()
    ]
    return Solution(sets, efforts={None: population.effort}, slots=list(found))
