"""The saving on patients who were left out of the fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.timeline import Timeline
from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import score
from fhir_orderset.profiles import Costs
from fhir_orderset.result import Estimate

FOLDS = 4
RESAMPLES = 1000


@dataclass(frozen=True)
class Split:
    """Masks over the demands. No patient is on both sides."""

    fit: NDArray[np.bool_]
    test: NDArray[np.bool_]


def folds(demands: Demands, seed: int) -> list[Split]:
    patients, patient = np.unique(demands.patient, return_inverse=True)
    fold = (np.random.default_rng(seed).permutation(len(patients)) % FOLDS)[patient]
    return _usable([Split(fold != number, fold == number) for number in range(FOLDS)])


def latest(timeline: Timeline) -> list[Split]:
    """The last quarter of the stays, against the earlier stays of other patients."""
    stays, patient = np.unique(timeline.stay), timeline.demands.patient
    test = timeline.stay >= stays[len(stays) * 3 // 4]
    return _usable([Split(~np.isin(patient, patient[test]), test)])


def _usable(splits: list[Split]) -> list[Split]:
    return [split for split in splits if split.fit.any() and split.test.any()]


def unseen_workload(
    demands: Demands,
    tests: Sequence[NDArray[np.bool_]],
    fitted: Sequence[Sequence[OrderSet]],
    costs: Costs,
    *,
    cued: bool = False,
) -> NDArray[np.int64]:
    """For each tested demand, its workload under the sets that were fitted without it; 0 for the others."""
    workload = np.zeros(len(demands), np.int64)
    for test, sets in zip(tests, fitted, strict=True):
        workload[test] = score(demands.take(test), sets, costs, cued=cued).per_demand
    return workload


def estimate(
    patient: NDArray[np.int32], before: NDArray[np.int64], after: NDArray[np.int64], seed: int
) -> Estimate:
    """The share of `before` that is saved, with the middle 95% of that share over resamples of patients.

    The sets are held fixed, so the range covers the luck of which patients were tested, not of the fit.
    """
    _, number = np.unique(patient, return_inverse=True)
    total, saved = np.bincount(number, before), np.bincount(number, before - after)
    random = np.random.default_rng(seed)
    drawn = (random.integers(len(total), size=len(total)) for _ in range(RESAMPLES))
    low, high = np.quantile([saved[some].sum() / max(total[some].sum(), 1) for some in drawn], [0.025, 0.975])
    return Estimate(
        saving=round(saved.sum() / max(total.sum(), 1), 6), low=round(low, 6), high=round(high, 6)
    )
