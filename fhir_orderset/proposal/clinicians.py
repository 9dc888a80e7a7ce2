"""A cohort's savings, split by group of clinicians."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.clinicians import groups_are_large
from fhir_orderset.evidence.held_out import estimate
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import score
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.proposal.finding import Found
from fhir_orderset.proposal.planning import Plans
from fhir_orderset.proposal.validation import unseen
from fhir_orderset.result import ClinicianGroup, GroupSaving

Libraries = Sequence[Sequence[OrderSet]]
"""For the problem, and then for each of its trials."""


def clinician_groups(case: CohortCase, found: Found, plans: Plans | None) -> list[ClinicianGroup]:
    groups = case.groups
    if groups.of_demand is None:
        return []
    proposed = [list(found.sets.values()), *found.tried]
    none: Libraries = [[] for _ in proposed]
    cued, best_use = (_savings(case, none, proposed, cued=by_cue) for by_cue in (True, False))
    planned = [list(one.library.values()) for one in (plans.chosen, *plans.tried)] if plans else None
    plan = _savings(case, case.current, planned, cued=True) if planned else None
    return [
        ClinicianGroup(
            name=group.name,
            roles=list(group.rule.roles) if group.rule else [],
            clinicians=group.clinicians or None,
            patients=group.patients,
            demands=int((groups.of_demand == number).sum()),
            profile=profile,
            coefficients=asdict(coefficients),
            cued=cued[number],
            best_use=best_use[number],
            plan=plan[number] if plan else None,
        )
        for number, (group, (profile, coefficients)) in enumerate(
            zip(groups.each, case.group_profiles, strict=True)
        )
    ]


def _savings(case: CohortCase, old: Libraries, new: Libraries, *, cued: bool) -> list[GroupSaving]:
    demands, costs = case.problem.demands, case.problem.costs
    before, after = (score(demands, sets[0], costs, cued=cued).per_demand for sets in (old, new))
    tested = _tested(case) if len(new) > 1 else None
    tried = [unseen(case, sets[1:], cued=cued) for sets in (old, new) if tested is not None]
    savings = []
    for number in range(len(case.groups.each)):
        rows = case.groups.of_demand == number
        was, is_, held_out = int(before[rows].sum()), int(after[rows].sum()), None
        if tested is not None:
            rows &= tested
            held_out = estimate(demands.patient[rows], tried[0][rows], tried[1][rows], case.options.seed)
        savings.append(
            GroupSaving(
                before=was / costs.scale,
                workload=is_ / costs.scale,
                saving=round((was - is_) / max(was, 1), 6),
                held_out=held_out,
            )
        )
    return savings


def _tested(case: CohortCase) -> NDArray[np.bool_] | None:
    """The held-out demands, unless a group has too few, whose saving the others would give away."""
    tested: NDArray[np.bool_] = np.any([split.test for split in case.splits], axis=0)
    large = groups_are_large(case.timeline, case.study.staff, case.groups, tested, case.options.min_patients)
    return tested if large else None
