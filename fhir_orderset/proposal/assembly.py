"""Solving every cohort of a study, and putting the result together."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace

import numpy as np

from fhir_orderset.demand.study import Study
from fhir_orderset.evidence import usage
from fhir_orderset.evidence.audit import Audit
from fhir_orderset.model.cover import Cover
from fhir_orderset.model.scoring import no_sets, score
from fhir_orderset.proposal.clinicians import clinician_groups
from fhir_orderset.proposal.cohort_case import CohortCase, Today
from fhir_orderset.proposal.constraints import decisions_on, overruled
from fhir_orderset.proposal.finding import Found, find
from fhir_orderset.proposal.identity import withdrawn
from fhir_orderset.proposal.no_sets import why_no_sets
from fhir_orderset.proposal.options import ProposalOptions
from fhir_orderset.proposal.plan import plan_of
from fhir_orderset.proposal.planning import Plans, make_plans
from fhir_orderset.proposal.revision import edits_at_best_use, revision
from fhir_orderset.proposal.sets import proposed_sets, safety_cost
from fhir_orderset.proposal.unknown_drugs import unknown_drugs
from fhir_orderset.proposal.validation import held_out
from fhir_orderset.result import Cohort, Cued, Current, Decisions, Result, Revision
from fhir_orderset.runtime.progress import Step
from fhir_orderset.solvers.problem import Limits, Solution
from fhir_orderset.solvers.warm_up import compile_kernels


def propose(
    study: Study,
    options: ProposalOptions,
    decisions: Decisions | None = None,
    previous: Result | None = None,
    today: Today | None = None,
) -> Result:
    """`previous` is the job's last result, whose ids the sets keep and from which they are told apart."""
    compile_kernels(options.method, edits=bool(study.current))
    decisions, today = decisions or Decisions(), today or Today()
    cases = [CohortCase(study, cohort, options, decisions, previous, today) for cohort in study.cohorts]
    found, plans = _solved(cases, options)
    cohorts = []
    with Step("Gathering the evidence", len(cases)) as step:
        for case, sets, planned in zip(cases, found, plans, strict=True):
            cohorts.append(_cohort(case, sets, planned))
            step.advance()
    notes = list(study.notes)
    if strangers := sorted({entry.cohort for entry in decisions.sets} - {case.name for case in cases}):
        notes.append(
            f"Decisions on cohorts that this run lacks were kept but not used: {', '.join(strangers)}."
        )
    named = {line.item for entry in decisions.sets for line in entry.lines}
    if unknown := named - {key for item in study.items for key in (item.key, *item.aliases)}:
        notes.append(f"Items with a decision that these orders lack, or spell otherwise: {len(unknown)}.")
    return Result(
        job=options.name,
        simulated=study.simulated,
        method=options.method,
        max_sets=max(one.problem.max_sets for one in found),
        demand=options.demand,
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
    today = Today()
    with Step("Comparing profiles and methods", len(variants), alone=True) as step:
        for options in variants:
            results.append(propose(study, options, today=today))
            step.advance()
    return results


def _solved(
    cases: Sequence[CohortCase], options: ProposalOptions
) -> tuple[list[Found], Sequence[Plans | None]]:
    """Under `--plan` a cohort's sets are those that its plan adds."""
    limits = Limits(options.time_limit, options.gap, options.seed, options.as_printed)
    if not (options.plan or (options.revise and cases[0].by_cue)):
        return find(cases, limits), [None] * len(cases)
    limits = limits.share(1 if options.plan else 0.5)
    plans = [make_plans(case, limits.share(1 / len(cases))) for case in cases]
    if not options.plan:
        return find(cases, limits), plans
    return [
        Found(
            replace(case.problem, max_sets=max(len(one.chosen.added), options.max_sets)),
            case.trials,
            Solution([move.new for move in (one.undecided or one.chosen).added]),
            one.chosen.named(case),
            [[move.new for move in trial.added] for trial in one.tried],
        )
        for case, one in zip(cases, plans, strict=True)
    ], plans


def _cohort(case: CohortCase, found: Found, plans: Plans | None) -> Cohort:
    demands, costs, options, solution = case.problem.demands, case.problem.costs, case.options, found.solution
    sets, decisions = list(found.sets.values()), decisions_on(case, found.sets)
    use, bound = score(demands, sets, costs), usage.total_bound(demands, solution)
    audited = case.audited
    planned = Cover(demands, costs, plans.chosen.library.values()) if plans else None
    cover = planned if planned and options.plan else Cover(demands, costs, sets)
    proposed = proposed_sets(case, found.sets, use, cover, decisions)
    unseen = held_out(case, found.tried, audited, cued=False) if found.tried else None
    undecided = score(demands, solution.sets, costs).workload if case.decisions.sets else None
    plan = None
    if plans and planned and audited:
        by_id = {one.id: one for one in proposed}
        added = {move.slot: by_id[id_] for move, id_ in zip(plans.chosen.added, found.sets, strict=False)}
        plan = plan_of(case, plans, planned, audited, added)
    notes = [*case.cohort.notes, *case.groups.notes, *_notes(case, found, audited, use.workload)]
    if count := overruled(case, found.sets, decisions):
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
        intervals=usage.intervals(case.timeline, sets, use, solution),
        revision=_revision(case, plans, planned, audited) if audited else None,
        withdrawn=withdrawn(case, proposed, case.last) if case.last else [],
        decisions_cost=None if undecided is None else (use.workload - undecided) / costs.scale,
        notes=notes,
        cued=_cued(case, found, cover, audited),
        opened_by="cue" if case.by_cue else "best_use",
        max_sets=found.problem.max_sets if found.ladder else None,
        set_counts=found.ladder.counts(options.seed) if found.ladder else [],
        plan=plan,
        clinicians=clinician_groups(case, found, plans),
    )


def _cued(case: CohortCase, found: Found, cover: Cover, audited: Audit | None) -> Cued:
    demands, costs, sets = case.problem.demands, case.problem.costs, list(found.sets.values())
    use = score(demands, sets, costs, cued=True)
    unseen = held_out(case, found.tried, audited, cued=True) if found.tried else None
    current = audited and score(demands, case.current[0], costs, cued=True)
    undecided = (
        score(demands, found.solution.sets, costs, cued=True) if case.decisions.sets and case.by_cue else None
    )
    return Cued(
        workload=use.workload / costs.scale,
        held_out_saving=unseen.against_no_sets.saving if unseen else None,
        held_out=unseen,
        intervals=usage.usages(case.timeline, sets, use),
        current=current.workload / costs.scale if current else None,
        current_intervals=usage.usages(case.timeline, case.current[0], current)
        if current and audited and audited.by_term
        else [],
        decisions_cost=(use.workload - undecided.workload) / costs.scale if undecided else None,
        safety_cost=safety_cost(case, sets, cover) if case.is_safe else None,
    )


def _revision(case: CohortCase, plans: Plans | None, cover: Cover | None, audited: Audit) -> Revision | None:
    decided = any(entry.revises and entry.cohort == case.name for entry in case.decisions.sets)
    if plans and cover:
        edits = [plans.chosen.edits(cover), *(trial.edits() for trial in plans.tried)]
        undecided = plans.undecided.edits() if plans.undecided and decided else None
        return revision(case, edits, audited.best_use, undecided, (plans.chosen.library, cover))
    if not case.options.revise:
        return None
    free = replace(case, decisions=Decisions(), options=replace(case.options, validation="off"))
    undecided = edits_at_best_use(free)[0] if decided else None
    return revision(case, edits_at_best_use(case), audited.best_use, undecided, None)


def _notes(case: CohortCase, found: Found, audited: Audit | None, workload: int) -> Iterator[str]:
    options = case.options
    if not found.sets and not options.plan:
        yield (
            "Reviewers rejected every line that was found."
            if found.solution.sets
            else why_no_sets(case, found.solution)
        )
    own = case.profile[0]
    if own != "custom" and (units := {name for name, _ in case.group_profiles} - {own, "custom"}):
        yield f"The costs of a group of clinicians in {' and '.join(sorted(units))} were added up as {own}."
    if options.validation != "off" and not found.tried:
        yield "There are too few patients to hold any out, so there is no saving on new patients."
    if audited and not audited.as_used:
        yield "No order names one of the current sets, so their workload is given cued and at best use alone."
    if audited and not (options.plan or options.revise):
        if found.sets and audited.best_use.workload < workload:
            yield "At best use the current sets cost less than the proposed ones would in their place."
        yield (
            "These sets were found as if there were no others. --plan 30 would instead give the changes to "
            "the current sets that save most for 30 lines to review: sets to add, edit, merge or retire."
        )
