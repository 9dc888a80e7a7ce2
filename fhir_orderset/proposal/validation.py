"""A cohort's saving on new patients, against each baseline that it has."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.evidence.audit import Audit
from fhir_orderset.evidence.held_out import estimate, unseen_workload
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.result import Estimate, HeldOut

Fitted = Sequence[Sequence[OrderSet]]
"""Sets for each of a case's trials."""


def unseen(case: CohortCase, fitted: Fitted, *, cued: bool) -> NDArray[np.int64]:
    tests = [split.test for split in case.splits]
    return unseen_workload(case.problem.demands, tests, fitted, case.problem.costs, cued=cued)


def saving(case: CohortCase, before: NDArray[np.int64], after: NDArray[np.int64]) -> Estimate:
    """From each demand's workload, of which only the tested ones count."""
    tested = np.any([split.test for split in case.splits], axis=0)
    return estimate(case.problem.demands.patient[tested], before[tested], after[tested], case.options.seed)


def held_out(case: CohortCase, fitted: Fitted, audited: Audit | None, *, cued: bool) -> HeldOut:
    demands, costs, after = case.problem.demands, case.problem.costs, unseen(case, fitted, cued=cued)
    bursts, demand = case.timeline.bursts()
    tests = [split.test[demand] for split in case.splits]
    by_burst, kept = unseen_workload(bursts, tests, fitted, costs, cued=cued), np.any(tests, axis=0)
    return HeldOut(
        how="latest" if case.options.validation == "latest" else "folds",
        against_no_sets=saving(case, demands.a_la_carte(costs), after),
        by_burst=estimate(
            bursts.patient[kept], bursts.a_la_carte(costs)[kept], by_burst[kept], case.options.seed
        ),
        against_best_use=saving(case, audited.best_use.per_demand, after) if audited and not cued else None,
        against_as_used=saving(case, audited.as_used.per_demand, after)
        if audited and audited.as_used
        else None,
        against_current=saving(case, unseen(case, case.current[1:], cued=True), after)
        if audited and cued
        else None,
    )
