"""All that is known about one cohort before its sets are found."""

from dataclasses import dataclass, replace
from functools import cached_property

from fhir_orderset.demand.study import CohortDemand, Study
from fhir_orderset.demand.timeline import Timeline
from fhir_orderset.evidence.held_out import Split, folds, latest
from fhir_orderset.result import Decisions
from fhir_orderset.settings import Settings
from fhir_orderset.solvers.problem import Problem
from fhir_orderset.workload.profiles import Coefficients, resolve


@dataclass(frozen=True)
class Brief:
    study: Study
    cohort: CohortDemand
    settings: Settings
    decisions: Decisions

    @property
    def name(self) -> str:
        return self.cohort.selection.name

    @property
    def timeline(self) -> Timeline:
        return self.cohort.timeline

    @property
    def profile(self) -> tuple[str, Coefficients]:
        return resolve(self.cohort.selection.workload or self.settings.workload)

    @cached_property
    def problem(self) -> Problem:
        settings, rails = self.settings, self.study.rails
        return Problem(
            self.timeline.demands,
            self.profile[1].scaled(),
            settings.max_sets,
            settings.sets_per_interval,
            settings.min_patients,
            rails.never_on,
            rails.excluded,
            rails.max_lines,
            # With no support rule this is the paper's problem, whose objective is the workload alone.
            shrink=settings.shrink and settings.method == "search" and settings.min_patients > 1,
        )

    @cached_property
    def splits(self) -> list[Split]:
        if self.settings.validation == "off":
            return []
        if self.settings.validation == "latest":
            return latest(self.timeline)
        return folds(self.timeline.demands, self.settings.seed)

    @cached_property
    def trials(self) -> list[Problem]:
        """The problem again for each split, without the patients on whom it will be tested."""
        return [replace(self.problem, demands=self.problem.demands.take(split.fit)) for split in self.splits]

    @cached_property
    def item_numbers(self) -> dict[str, int]:
        return {item.key: number for number, item in enumerate(self.study.items)}
