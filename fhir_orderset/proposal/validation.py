"""A cohort's saving on new patients, against each baseline that it has."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.evidence.audit import Audit
from fhir_orderset.evidence.held_out import estimate, unseen_workload
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.proposal.sets import honour
from fhir_orderset.result import Estimate, HeldOut
from fhir_orderset.solvers.problem import Solution


def held_out(case: CohortCase, tried: Sequence[Solution], audited: Audit | None) -> HeldOut:
    """`tried` holds the solutions of `brief.trials`. Decisions apply to their sets too."""
    demands, costs, seed = case.problem.demands, case.problem.costs, case.options.seed
    fitted = [
        list(honour(case, trial, {str(n): one for n, one in enumerate(solution.sets)}).values())
        for trial, solution in zip(case.trials, tried, strict=True)
    ]
    tests = [split.test for split in case.splits]
    tested = np.any(tests, axis=0)
    unseen = unseen_workload(demands, tests, fitted, costs)

    def against(before: NDArray[np.int64]) -> Estimate:
        return estimate(demands.patient[tested], before[tested], unseen[tested], seed)

    bursts, demand = case.timeline.bursts()
    by_burst, kept = unseen_workload(bursts, [test[demand] for test in tests], fitted, costs), tested[demand]
    return HeldOut(
        how="latest" if case.options.validation == "latest" else "folds",
        against_no_sets=against(demands.sizes * costs.a_la_carte),
        by_burst=estimate(bursts.patient[kept], bursts.sizes[kept] * costs.a_la_carte, by_burst[kept], seed),
        against_best_use=against(audited.best_use.per_demand) if audited else None,
        against_as_used=against(audited.as_used.per_demand) if audited and audited.as_used else None,
    )
