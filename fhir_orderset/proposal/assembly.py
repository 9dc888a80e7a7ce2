"""Solving every cohort of a study, and putting the result together."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import islice

import numpy as np

from fhir_orderset.demand.study import Study
from fhir_orderset.evidence import usage
from fhir_orderset.evidence.audit import audit
from fhir_orderset.model.scoring import no_sets, score
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.proposal.identity import identify, last_cohort, withdrawn
from fhir_orderset.proposal.no_sets import why_no_sets
from fhir_orderset.proposal.options import ProposalOptions
from fhir_orderset.proposal.revision import revision
from fhir_orderset.proposal.sets import decisions_on, honour, overruled, proposed_sets
from fhir_orderset.proposal.unknown_drugs import unknown_drugs
from fhir_orderset.proposal.validation import held_out
from fhir_orderset.result import Cohort, Current, Decisions, Result
from fhir_orderset.runtime.progress import Step
from fhir_orderset.solvers import solve_all
from fhir_orderset.solvers.problem import Limits, Solution
from fhir_orderset.solvers.warm_up import compile_kernels


def propose(
    study: Study, options: ProposalOptions, decisions: Decisions | None = None, previous: Result | None = None
) -> Result:
    """`previous` is the job's last result, whose ids the sets keep and from which they are told apart."""
    compile_kernels(exact=options.method == "exact")
    decisions = decisions or Decisions()
    cases = [CohortCase(study, cohort, options, decisions) for cohort in study.cohorts]
    limits = Limits(options.time_limit, options.gap, options.seed, options.as_printed)
    trials = [trial for case in cases for trial in case.trials]
    solutions, tried = solve_all([case.problem for case in cases], trials, options.method, limits)
    cohorts, remaining = [], iter(tried)
    with Step("Gathering the evidence", len(cases)) as step:
        for case, solution in zip(cases, solutions, strict=True):
            cohorts.append(_cohort(case, solution, list(islice(remaining, len(case.trials))), previous))
            step.advance()
    notes = list(study.notes)
    if strangers := sorted({entry.cohort for entry in decisions.sets} - {case.name for case in cases}):
        notes.append(
            f"Decisions on cohorts that this run lacks were kept but not used: {', '.join(strangers)}."
        )
    named = {line.item for entry in decisions.sets for line in entry.lines}
    if unknown := named - {item.key for item in study.items}:
        notes.append(f"Items with a decision that these orders lack, or spell otherwise: {len(unknown)}.")
    return Result(
        job=options.name,
        simulated=study.simulated,
        method=options.method,
        max_sets=options.max_sets,
        per_interval=options.sets_per_interval,
        min_patients=options.min_patients,
        seed=options.seed,
        input=study.input,
        cohorts=cohorts,
        rerun=previous is not None,
        decisions=decisions,
        formulary=study.formulary.rows,
        unknown_drugs=unknown_drugs(study, options.min_patients),
        notes=notes,
    )


def propose_each(study: Study, variants: Sequence[ProposalOptions]) -> list[Result]:
    results: list[Result] = []
    if not variants:
        return results
    with Step("Comparing profiles and methods", len(variants), alone=True) as step:
        for options in variants:
            results.append(propose(study, options))
            step.advance()
    return results


def _cohort(
    case: CohortCase, solution: Solution, tried: Sequence[Solution], previous: Result | None
) -> Cohort:
    demands, costs, options = case.problem.demands, case.problem.costs, case.options
    found = identify(case, solution.sets, previous)
    sets, decisions = honour(case, case.problem, found), decisions_on(case, found)
    use, last = score(demands, list(sets.values()), costs), last_cohort(previous, case.name)
    proposed = proposed_sets(case, sets, use, decisions, last)
    audited = audit(case.study, case.timeline, costs, options.min_patients) if case.study.current else None
    unseen = held_out(case, tried, audited) if tried else None
    bound = usage.total_bound(demands, solution)
    undecided = score(demands, solution.sets, costs).workload if case.decisions.sets else None

    notes = list(case.cohort.notes)
    if not sets:
        notes.append(
            "Reviewers rejected every line that was found." if found else why_no_sets(case, solution)
        )
    if options.validation != "off" and not tried:
        notes.append("There are too few patients to hold any out, so there is no saving on new patients.")
    if audited and not audited.as_used:
        notes.append("No order names one of the current sets, so their workload is given at best use alone.")
    if audited and sets and audited.best_use.workload < use.workload and not options.revise:
        notes.append(
            "At best use the current sets cost less than the proposed ones would in their place. "
            "Try --revise 10 for edits to them, more --sets, or cohorts."
        )
    if count := overruled(case, sets, decisions):
        notes.append(
            f"Decisions not honoured, since a guard rail or --min-patients forbids the line: {count}."
        )
    return Cohort(
        name=case.name,
        by=case.cohort.selection.by,
        codes=case.cohort.selection.codes,
        stays=len(np.unique(case.timeline.stay)),
        patients=len(np.unique(demands.patient)),
        profile=case.profile[0],
        coefficients=asdict(case.profile[1]),
        workload=use.workload / costs.scale,
        no_sets=no_sets(demands, costs) / costs.scale,
        bound=usage.in_units(bound, costs),
        gap=usage.gap(use.workload, no_sets(demands, costs), bound),
        effort=solution.efforts.get(None),
        held_out_saving=unseen.against_no_sets.saving if unseen else None,
        held_out=unseen,
        current=audited.report if audited else Current(),
        sets=proposed,
        intervals=usage.intervals(case.timeline, list(sets.values()), use, solution),
        revision=revision(case, audited.best_use) if audited and options.revise else None,
        withdrawn=withdrawn(case, proposed, last) if last else [],
        decisions_cost=None if undecided is None else (use.workload - undecided) / costs.scale,
        notes=notes,
    )
