"""All that is known about one cohort before its sets are found."""

from dataclasses import dataclass, replace
from functools import cached_property

from fhir_orderset.demand.study import CohortDemand, Study
from fhir_orderset.demand.timeline import Timeline
from fhir_orderset.evidence.held_out import Split, folds, latest
from fhir_orderset.profiles import Coefficients, resolve
from fhir_orderset.proposal.options import ProposalOptions
from fhir_orderset.result import Decisions
from fhir_orderset.solvers.problem import Problem


@dataclass(frozen=True)
class CohortCase:
    study: Study
    cohort: CohortDemand
    options: ProposalOptions
    decisions: Decisions

    @property
    def name(self) -> str:
        return self.cohort.selection.name

    @property
    def timeline(self) -> Timeline:
        return self.cohort.timeline

    @property
    def profile(self) -> tuple[str, Coefficients]:
        return resolve(self.cohort.selection.workload or self.options.workload)

    @cached_property
    def problem(self) -> Problem:
        options = self.options
        return Problem(
            self.timeline.demands,
            self.profile[1].scaled(),
            options.max_sets,
            options.sets_per_interval,
            options.min_patients,
            self.study.rules,
            # With no support rule this is the paper's problem, whose objective is the workload alone.
            shrink=options.shrink and options.method == "search" and options.min_patients > 1,
        )

    @cached_property
    def splits(self) -> list[Split]:
        if self.options.validation == "off":
            return []
        if self.options.validation == "latest":
            return latest(self.timeline)
        return folds(self.timeline.demands, self.options.seed)

    @cached_property
    def trials(self) -> list[Problem]:
        """The problem again for each split, without the patients on whom it will be tested."""
        return [replace(self.problem, demands=self.problem.demands.take(split.fit)) for split in self.splits]

    @cached_property
    def item_numbers(self) -> dict[str, int]:
        return {item.key: number for number, item in enumerate(self.study.items)}
