"""All that is known about one cohort before its sets are found."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property

from fhir_orderset.demand.clinicians import Groups, coefficients_of, groups_of
from fhir_orderset.demand.study import CohortDemand, Study
from fhir_orderset.demand.timeline import Timeline
from fhir_orderset.evidence.audit import Audit, audit
from fhir_orderset.evidence.held_out import Split, folds, latest
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.profiles import Coefficients, Costs, resolve
from fhir_orderset.proposal.options import ProposalOptions
from fhir_orderset.result import Cohort, Decisions, Result
from fhir_orderset.solvers.cued import with_cues
from fhir_orderset.solvers.problem import Problem


@dataclass(frozen=True)
class Today:
    """What has been worked out about one study's current sets, which is the same whatever is proposed."""

    audits: dict[Hashable, Audit] = field(default_factory=dict)
    cued: dict[Hashable, list[list[OrderSet]]] = field(default_factory=dict)


@dataclass(frozen=True)
class CohortCase:
    study: Study
    cohort: CohortDemand
    options: ProposalOptions
    decisions: Decisions
    previous: Result | None = None
    """The job's last result."""
    today: Today = field(default_factory=Today)

    @property
    def name(self) -> str:
        return self.cohort.selection.name

    @property
    def timeline(self) -> Timeline:
        return self._priced[0]

    @cached_property
    def groups(self) -> Groups:
        return groups_of(self.cohort.timeline, self.study.staff, self.options.min_patients)

    @property
    def group_profiles(self) -> list[tuple[str, Coefficients]]:
        rules = (group.rule if self.options.clinicians else None for group in self.groups.each)
        return [coefficients_of(rule, self.profile) for rule in rules]

    @cached_property
    def _priced(self) -> tuple[Timeline, Costs]:
        each = [coefficients for _, coefficients in self.group_profiles]
        return self.groups.priced(self.cohort.timeline, each, self.profile[1])

    @property
    def last(self) -> Cohort | None:
        cohorts = self.previous.cohorts if self.previous else []
        return next((cohort for cohort in cohorts if cohort.name == self.name), None)

    @property
    def profile(self) -> tuple[str, Coefficients]:
        return resolve(self.cohort.selection.workload or self.options.workload)

    @property
    def by_cue(self) -> bool:
        """Whether the method minimises the cued workload, so that the evidence follows the cues too."""
        return self.options.method == "cued"

    @property
    def is_safe(self) -> bool:
        return self.by_cue if self.options.safe_defaults is None else self.options.safe_defaults

    @cached_property
    def problem(self) -> Problem:
        options = self.options
        return Problem(
            self.timeline.demands,
            self._priced[1],
            options.max_sets,
            options.sets_per_interval,
            options.min_patients,
            self.study.safe_rules if self.is_safe else self.study.rules,
            # With no support rule this is the paper's problem, whose objective is the workload alone.
            shrink=options.shrink and options.method in ("cued", "search") and options.min_patients > 1,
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

    @property
    def _pricing(self) -> Hashable:
        return self.name, self.profile, tuple(self.group_profiles), self.options.min_patients

    @property
    def audited(self) -> Audit | None:
        audits, key = self.today.audits, self._pricing
        if self.study.current and key not in audits:
            audits[key] = audit(self.study, self.timeline, self.problem.costs, self.options.min_patients)
        return audits.get(key)

    @property
    def current(self) -> list[list[OrderSet]]:
        """The current sets with the cues that suit the problem, and then each of its trials."""
        key = self._pricing, self.problem.shrink, self.options.validation, self.options.seed
        if key not in self.today.cued:
            problems, sets = [self.problem, *self.trials], [one.order_set for one in self.study.current]
            self.today.cued[key] = with_cues(problems, [sets] * len(problems), self.options.seed)
        return self.today.cued[key]

    @cached_property
    def item_numbers(self) -> dict[str, int]:
        return {item.key: number for number, item in enumerate(self.study.items)}

    def by_key(self, order_set: OrderSet) -> dict[str, bool]:
        return {self.study.items[item].key: on for item, on in order_set.lines.items()}
