"""Solving every cohort of a study, and putting the result together."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import islice

import numpy as np

from fhir_orderset.demand.study import Study
from fhir_orderset.evidence import usage
from fhir_orderset.evidence.audit import audit
from fhir_orderset.progress import Step
from fhir_orderset.proposal.brief import Brief
from fhir_orderset.proposal.identity import identify, last_cohort, withdrawn
from fhir_orderset.proposal.no_sets import why_no_sets
from fhir_orderset.proposal.revision import revision
from fhir_orderset.proposal.sets import decisions_on, honour, overruled, proposed_sets
from fhir_orderset.proposal.validation import held_out
from fhir_orderset.result import Cohort, Current, Decisions, Result
from fhir_orderset.settings import Settings
from fhir_orderset.solvers import solve_all
from fhir_orderset.solvers.problem import Limits, Solution
from fhir_orderset.workload.scoring import no_sets, score


def propose(
    study: Study, settings: Settings, decisions: Decisions | None = None, previous: Result | None = None
) -> Result:
    """`previous` is the job's last result, whose ids the sets keep and from which they are told apart."""
    decisions = decisions or Decisions()
    briefs = [Brief(study, cohort, settings, decisions) for cohort in study.cohorts]
    limits = Limits(settings.time_limit, settings.gap, settings.seed, settings.as_printed)
    trials = [trial for brief in briefs for trial in brief.trials]
    solutions, tried = solve_all([brief.problem for brief in briefs], trials, settings.method, limits)
    cohorts, remaining = [], iter(tried)
    with Step("Gathering the evidence", len(briefs)) as step:
        for brief, solution in zip(briefs, solutions, strict=True):
            cohorts.append(_cohort(brief, solution, list(islice(remaining, len(brief.trials))), previous))
            step.advance()
    notes = list(study.notes)
    if strangers := sorted({entry.cohort for entry in decisions.sets} - {brief.name for brief in briefs}):
        notes.append(
            f"Decisions on cohorts that this run lacks were kept but not used: {', '.join(strangers)}."
        )
    named = {line.item for entry in decisions.sets for line in entry.lines}
    if unknown := named - {item.key for item in study.items}:
        notes.append(f"Items with a decision that these orders lack, or spell otherwise: {len(unknown)}.")
    return Result(
        job=settings.name,
        simulated=study.simulated,
        method=settings.method,
        max_sets=settings.max_sets,
        per_interval=settings.sets_per_interval,
        min_patients=settings.min_patients,
        seed=settings.seed,
        input=study.input,
        cohorts=cohorts,
        rerun=previous is not None,
        decisions=decisions,
        notes=notes,
    )


def propose_each(study: Study, variants: Sequence[Settings]) -> list[Result]:
    results = []
    with Step("Comparing profiles and methods", len(variants), alone=True) as step:
        for settings in variants:
            results.append(propose(study, settings))
            step.advance()
    return results


def _cohort(brief: Brief, solution: Solution, tried: Sequence[Solution], previous: Result | None) -> Cohort:
    demands, costs, settings = brief.problem.demands, brief.problem.costs, brief.settings
    found = identify(brief, solution.sets, previous)
    sets, decisions = honour(brief, brief.problem, found), decisions_on(brief, found)
    use, last = score(demands, list(sets.values()), costs), last_cohort(previous, brief.name)
    proposed = proposed_sets(brief, sets, use, decisions, last)
    audited = (
        audit(brief.study, brief.timeline, costs, settings.min_patients) if brief.study.current else None
    )
    unseen = held_out(brief, tried, audited) if tried else None
    bound = usage.total_bound(demands, solution)
    undecided = score(demands, solution.sets, costs).workload if brief.decisions.sets else None

    notes = list(brief.cohort.notes)
    if not sets:
        notes.append(
            "Reviewers rejected every line that was found." if found else why_no_sets(brief, solution)
        )
    if settings.validation != "off" and not tried:
        notes.append("There are too few patients to hold any out, so there is no saving on new patients.")
    if audited and not audited.as_used:
        notes.append("No order names one of the current sets, so their workload is given at best use alone.")
    if audited and sets and audited.best_use.workload < use.workload and not settings.revise:
        notes.append(
            "At best use the current sets cost less than the proposed ones would in their place. "
            "Try --revise 10 for edits to them, more --sets, or cohorts."
        )
    if count := overruled(brief, sets, decisions):
        notes.append(
            f"Decisions not honoured, since a guard rail or --min-patients forbids the line: {count}."
        )
    return Cohort(
        name=brief.name,
        by=brief.cohort.selection.by,
        codes=brief.cohort.selection.codes,
        stays=len(np.unique(brief.timeline.stay)),
        patients=len(np.unique(demands.patient)),
        profile=brief.profile[0],
        coefficients=asdict(brief.profile[1]),
        workload=use.workload / costs.scale,
        no_sets=no_sets(demands, costs) / costs.scale,
        bound=usage.in_units(bound, costs),
        gap=usage.gap(use.workload, no_sets(demands, costs), bound),
        effort=solution.efforts.get(None),
        held_out_saving=unseen.against_no_sets.saving if unseen else None,
        held_out=unseen,
        current=audited.report if audited else Current(),
        sets=proposed,
        intervals=usage.intervals(brief.timeline, list(sets.values()), use, solution),
        revision=revision(brief, audited.best_use) if audited and settings.revise else None,
        withdrawn=withdrawn(brief, proposed, last) if last else [],
        decisions_cost=None if undecided is None else (use.workload - undecided) / costs.scale,
        notes=notes,
    )
