"""The held-out saving's range and a bound's gap, against figures worked out on paper."""

import numpy as np
import pytest

from fhir_orderset.evidence.held_out import estimate
from fhir_orderset.evidence.usage import gap
from tests.command import order


@pytest.mark.parametrize("demands_each", [1, 10])
def test_the_range_is_that_of_a_share_of_patients_however_many_demands_each_has(demands_each):
    """Half of 400 patients save everything: 0.5, give or take 1.96 x 0.5 / 20."""
    patient = np.repeat(np.arange(400, dtype=np.int32), demands_each)
    found = estimate(patient, np.full(len(patient), 10), 10 * (patient % 2), seed=0)
    assert (found.low, found.saving, found.high) == pytest.approx((0.451, 0.5, 0.549), abs=0.006)


def test_the_latest_stays_are_not_scored_on_sets_from_their_own_patients_earlier_stays(run):
    rows = [order(p + 8 * n, f"{p}{code}", patient=p) for p in range(8) for n in (0, 1) for code in "abc"]
    cohort = run(rows, method="search", validate="latest", min_patients=1).cohorts[0]
    assert (len(cohort.sets), cohort.held_out_saving) == (8, 0)


def test_a_gap_is_a_share_of_the_workload_and_of_the_most_that_could_be_saved():
    found = gap(workload=80, no_sets=100, bound=60)
    assert (found.of_workload, found.of_saving) == (20 / 80, 20 / 40)
