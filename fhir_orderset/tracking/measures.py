"""The figures that a follow-up compares, on one period's orders."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from fhir_orderset.demand.clinicians import coefficients_of, groups_of
from fhir_orderset.demand.study import CohortDemand, Study
from fhir_orderset.evidence.as_used import score_as_used
from fhir_orderset.model.cover import Appraisal, Cover
from fhir_orderset.model.demands import distinct
from fhir_orderset.model.order_set import EMPTY, OrderSet
from fhir_orderset.model.scoring import score
from fhir_orderset.profiles import Coefficients
from fhir_orderset.records import ABSENT
from fhir_orderset.result import Cohort
from fhir_orderset.tracking.adoption import InUse, in_use
from fhir_orderset.tracking.figures import Measure, Sample
from fhir_orderset.tracking.followed import Followed, defaults, followed, library_today, lines_by_item
from fhir_orderset.tracking.numbering import Numbering


class SetMeasures(BaseModel):
    saving: Measure | None
    uptake: Measure | None
    as_used: Measure | None
    needed: dict[str, Measure | None]
    """By item, the share of the set's openings."""


class Measures(BaseModel):
    """The fields are those of `FollowedCohort` and `FollowedSet`."""

    saving: Measure | None
    plan_saving: Measure | None
    names_sets: bool
    as_used: Measure | None
    sets: dict[str, SetMeasures]
    ordered: dict[str, Measure | None]
    """By item, the share of the stays."""


class Measuring:
    """One cohort of a result on that cohort's orders, in the result's own intervals and costs."""

    def __init__(self, cohort: Cohort, study: Study, demand: CohortDemand, min_patients: int) -> None:
        self.cohort, self.study, self.min_patients = cohort, study, min_patients
        self.followed, self.lines = followed(cohort), lines_by_item(cohort)
        self.numbering = Numbering(study.items, self.lines)
        edges = (*(interval.start for interval in cohort.intervals), cohort.intervals[-1].end)
        timeline = replace(demand.timeline, edges=edges, n_items=self.numbering.count)
        self.groups = groups_of(timeline, study.staff, min_patients)
        own = cohort.profile, Coefficients(**cohort.coefficients)
        each = [coefficients_of(group.rule, own)[1] for group in self.groups.each]
        self.timeline, self.costs = self.groups.priced(timeline, each, own[1])
        self.demands = self.timeline.demands
        stays, self._stay = np.unique(self.timeline.stay, return_inverse=True)
        self.stays, self._by_stay = len(stays), Sample(timeline.patient_of_stay[stays], min_patients)
        self.patients_in_all = self._by_stay.patients
        self.worth: dict[str, Appraisal] = {}
        """Of each followed set, beside the others or with the steps above it taken."""
        self._gains: dict[str, NDArray[np.int64]] = {}
        self._affected: dict[str, NDArray[np.int64]] = {}
        self._appraise()

    @cached_property
    def in_use(self) -> dict[str, InUse]:
        return {one.id: in_use(one, self.cohort, self.study.current, self.numbering) for one in self.followed}

    def patients(self, rows: NDArray[np.int64]) -> int | None:
        count = len(np.unique(self.demands.patient[rows]))
        return count if count >= self.min_patients else None

    def naming(self, one: Followed) -> NDArray[np.int64]:
        """The demands in which an order names the set."""
        demand, number = self._named
        return np.unique(demand[np.isin(number, self.in_use[one.id].numbers)])

    def measures(self) -> Measures:
        keys = sorted({key for one in self.followed for key in defaults(one.new)})
        shares = self._shares(self._by_stay, self._stay[self.demands.owners], self.demands.items, keys)
        return Measures(
            saving=self._saving([], self._proposed) if self._proposed else None,
            plan_saving=self._plan_saving(),
            names_sets=bool(len(self._named[0])),
            as_used=None if self._as_used is None else self._a_stay(self._as_used),
            sets={one.id: self._of_set(one) for one in self.followed},
            ordered=shares,
        )

    @cached_property
    def _proposed(self) -> list[OrderSet]:
        return [self.numbering.order_set(one.new) for one in self.followed if one.action == "propose"]

    @cached_property
    def _today(self) -> list[OrderSet]:
        return list(map(self.numbering.order_set, library_today(self.cohort)))

    def _appraise(self) -> None:
        beside, planned = (Cover(self.demands, self.costs, sets) for sets in (self._proposed, self._today))
        for one in self.followed:
            old, new = self.numbering.order_set(one.old), self.numbering.order_set(one.new)
            if one.action == "propose":
                parts = [(1, beside.beside(new, instead_of=new))]
            else:
                parts = []
                for was, is_ in [(old, new), *((self.numbering.order_set(m), EMPTY) for m in one.merged)]:
                    parts += [
                        (1, planned.beside(is_, instead_of=was)),
                        (-1, planned.beside(was, instead_of=was)),
                    ]
                    planned.replace(was, is_)
            self.worth[one.id] = parts[0][1]
            self._affected[one.id] = np.concatenate([worth.openers for _, worth in parts])
            self._gains[one.id] = np.concatenate([sign * worth.per_opening for sign, worth in parts])

    def _of_set(self, one: Followed) -> SetMeasures:
        rows, affected = self.worth[one.id].openers, self._affected[one.id]
        openings, needs = Sample(self.demands.patient[rows], self.min_patients), self.demands.take(rows)
        gains = np.bincount(affected, self._gains[one.id], len(self.demands))
        return SetMeasures(
            saving=self._a_stay(gains) if self.patients(affected) else None,
            uptake=openings.share(np.isin(rows, self.naming(one))),
            as_used=None if self._as_used is None else openings.mean(self._as_used[rows] / self.costs.scale),
            needed=self._shares(openings, needs.owners, needs.items, defaults(one.new)),
        )

    def _shares(
        self, sample: Sample, rows: NDArray[Any], items: NDArray[np.int32], keys: Iterable[str]
    ) -> dict[str, Measure | None]:
        width = len(self.demands)
        pairs, found = distinct(items.astype(np.int64) * width + rows), {}
        for key in keys:
            first, end = np.searchsorted(pairs, np.array([0, width]) + self.numbering.of[key] * width)
            found[key] = sample.share(pairs[first:end] % width)
        return found

    def _plan_saving(self) -> Measure | None:
        if not (plan := self.cohort.plan):
            return None
        return self._saving(self._today, list(map(self.numbering.order_set, plan.library)))

    def _saving(self, old: Sequence[OrderSet], new: Sequence[OrderSet]) -> Measure | None:
        before, after = (score(self.demands, sets, self.costs, cued=True).per_demand for sets in (old, new))
        return Sample(self.demands.patient, self.min_patients).mean(before - after, per=before)

    def _a_stay(self, per_demand: NDArray[Any]) -> Measure | None:
        return self._by_stay.mean(np.bincount(self._stay, per_demand) / self.costs.scale)

    @cached_property
    def _named(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        named = self.timeline.orders.order_set != ABSENT
        return self.timeline.demand[named], self.timeline.orders.order_set[named]

    @cached_property
    def _as_used(self) -> NDArray[np.int64] | None:
        """For each demand. With no sets in sight, all was ordered à la carte."""
        sets = [matched.order_set for matched in self.study.current]
        if not self.study.sets_known or (sets and not len(self._named[0])):
            return None
        if not sets:
            return self.demands.a_la_carte(self.costs)
        return score_as_used(self.timeline, sets, self.costs)[0].per_demand
