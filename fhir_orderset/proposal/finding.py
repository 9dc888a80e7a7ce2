"""Finding each cohort's sets, and the sets on which its held-out saving is tested."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from fhir_orderset.evidence.set_count import Ladder, climb, hinted
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.proposal.constraints import Library, honour, in_slots, is_pinned, last_sets
from fhir_orderset.proposal.identity import identify
from fhir_orderset.runtime.progress import Step
from fhir_orderset.solvers import solve_all
from fhir_orderset.solvers.cued import cued_all, with_cues
from fhir_orderset.solvers.problem import Limits, Problem, Solution

MOST_SETTLINGS = 5


@dataclass
class Found:
    problem: Problem
    trials: list[Problem]
    solution: Solution = field(default_factory=lambda: Solution([]))
    """Before any decision."""
    sets: Library = field(default_factory=dict)
    tried: list[list[OrderSet]] = field(default_factory=list)
    """For each trial. They never start from the last run, whose sets have seen the patients held out."""
    ladder: Ladder | None = None


def find(cases: Sequence[CohortCase], limits: Limits) -> list[Found]:
    """All the sets come with cues, and as reviewers decided."""
    options, decided = cases[0].options, bool(cases[0].decisions.sets)
    limits = limits.share(1 / (1 + 3 * (options.sets == "auto") + (decided and cases[0].by_cue)))
    found = [Found(case.problem, case.trials) for case in cases]
    if options.sets == "auto":
        with Step("Finding how many sets pay", len(cases), alone=True) as step:
            for case, one in zip(cases, found, strict=True):
                _count_sets(case, one, limits.share(3 / len(cases)))
                step.advance()

    starts = [last_sets(case) if case.by_cue else {} for case in cases]
    problems = [
        in_slots(case, one.problem, start)[0] if start and not decided else one.problem
        for case, one, start in zip(cases, found, starts, strict=True)
    ]
    solutions, tried = solve_all(
        problems, [t for one in found if not one.tried for t in one.trials], options.method, limits
    )
    remaining = iter(tried)
    for case, one, solution in zip(cases, found, solutions, strict=True):
        one.solution, one.sets = solution, identify(case, solution.sets, case.previous)
        one.tried = one.tried or [trial.sets for trial in islice(remaining, len(one.trials))]
    if not cases[0].by_cue:
        for case, one in zip(cases, found, strict=True):
            _decide_and_cue(case, one, limits.seed)
        return found

    if decided:
        for case, one, start in zip(cases, found, starts, strict=True):
            trials = [
                in_slots(case, t, _unnamed(sets))[0] for t, sets in zip(one.trials, one.tried, strict=True)
            ]
            one.sets = _go_on(case, one.problem, start or one.sets, limits.share(0.3 / len(cases)))
            one.tried = [trial.sets for trial in cued_all(trials, limits.share(0.7 / len(cases)))]
    if limits.seconds is None:
        for case, one, start in zip(cases, found, starts, strict=True):
            _settle(case, one, start, limits)
    return found


def _unnamed(sets: Sequence[OrderSet]) -> Library:
    return {str(number): order_set for number, order_set in enumerate(sets)}


def _count_sets(case: CohortCase, found: Found, limits: Limits) -> None:
    limits = limits.share(0.5 if case.options.validation == "latest" else 1)
    ladder = found.ladder = climb(found.problem, limits)
    if ladder is None:
        return
    last = case.last.max_sets if case.last and not case.options.fresh else None
    count = ladder.chosen(last)
    found.problem = hinted(replace(found.problem, max_sets=count), ladder.fitted[count][0])
    if case.options.validation == "folds":
        counts = ladder.chosen_without_each_fold()
        found.tried = [ladder.fitted[count][fold] for fold, count in enumerate(counts) if case.by_cue]
    else:
        inner = [climb(trial, limits) for trial in found.trials]
        counts = [one.chosen() if one else case.options.max_sets for one in inner]
    found.trials = [replace(trial, max_sets=count) for trial, count in zip(found.trials, counts, strict=True)]


def _decide_and_cue(case: CohortCase, found: Found, seed: int) -> None:
    problems, free = [found.problem, *found.trials], [found.sets, *map(_unnamed, found.tried)]
    decided = [honour(case, problem, sets) for problem, sets in zip(problems, free, strict=True)]
    sets, *found.tried = with_cues(problems, [list(library.values()) for library in decided], seed)
    found.sets = dict(zip(decided[0], sets, strict=True))


def _go_on(case: CohortCase, problem: Problem, sets: Library, limits: Limits) -> Library:
    """A steady search from these sets. One with an accepted line keeps its id, however else it changes."""
    problem, ids = in_slots(case, problem, sets)
    (solution,) = cued_all([problem], limits)
    named = identify(case, solution.sets, case.previous)
    pinned = {
        slot: id_ for slot, id_ in enumerate(ids) if is_pinned(problem.slots[slot]) and id_ not in named
    }
    return {
        pinned.get(slot, id_): one for slot, (id_, one) in zip(solution.slots, named.items(), strict=True)
    }


def _settle(case: CohortCase, found: Found, start: Library, limits: Limits) -> None:
    """Go on until a steady search changes nothing. A rerun on the same orders then changes nothing either."""
    for _ in range(MOST_SETTLINGS):
        if sorted(map(repr, start.values())) == sorted(map(repr, found.sets.values())):
            return
        start, found.sets = found.sets, _go_on(case, found.problem, found.sets, limits)
