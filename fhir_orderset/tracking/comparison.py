"""The baseline and the later orders' figures, put together as a follow-up."""

from collections.abc import Iterator

from fhir_orderset.demand.study import CohortDemand, Study
from fhir_orderset.errors import InputError
from fhir_orderset.model.best_use import NONE, OFF, ON
from fhir_orderset.result import (
    BeforeAfter,
    Cohort,
    Estimate,
    FollowedCohort,
    FollowedSet,
    FollowUp,
    PreTicked,
    Result,
    StaleLine,
)
from fhir_orderset.result.follow_up import Staleness
from fhir_orderset.tracking.baseline import Baseline
from fhir_orderset.tracking.figures import Measure, before_after, moved
from fhir_orderset.tracking.followed import Followed, defaults, followed
from fhir_orderset.tracking.measures import Measures, Measuring


def compared(result: Result, baseline: Baseline, study: Study, min_patients: int) -> FollowUp:
    cohorts, lacking = [], []
    for cohort in filter(followed, result.cohorts):
        demand = _same_cohort(cohort, study)
        later = demand and Measuring(cohort, study, demand, min_patients)
        if later and later.patients_in_all >= max(min_patients, 2):
            cohorts.append(_Comparison(baseline.cohorts[cohort.name], later).cohort())
        else:
            lacking.append(cohort.name)
    too_few = f"fewer than {max(min_patients, 2)} later patients"
    if not cohorts:
        raise InputError(f"Every cohort of the result has {too_few}; give more orders, or check the cohorts.")
    notes = [*study.notes, *(study.input.check.warnings if study.input.check else ())]
    if lacking:
        notes.append(f"Cohorts not followed up, for having {too_few}: {', '.join(lacking)}.")
    return FollowUp(
        job=result.job,
        simulated=result.simulated or study.simulated,
        min_patients=min_patients,
        orders_read=study.input.orders_read,
        orders_used=study.input.orders_used,
        dropped=study.input.dropped,
        cohorts=cohorts,
        notes=notes,
    )


def _same_cohort(cohort: Cohort, study: Study) -> CohortDemand | None:
    """By its name, or by its code where `split_by` now finds another spelling."""
    codes = [concept.code for concept in cohort.codes]
    alike = [one for one in study.cohorts if one.selection.by == cohort.by]
    named = [one for one in alike if one.selection.name == cohort.name]
    coded = [one for one in alike if any(codes) and [c.code for c in one.selection.codes] == codes]
    return next(iter(named or coded), None)


class _Comparison:
    def __init__(self, before: Measures, later: Measuring) -> None:
        self._before, self._after, self._later = before, later.measures(), later
        self._lines = max(sum(len(one.needed) for one in before.sets.values()), 1)
        ours = {number for found in later.in_use.values() for number in found.numbers}
        # Orders that named no set were à la carte only if the hospital had none of its own.
        self._had_sets_unseen = not before.names_sets and len(ours) < len(later.study.current)

    def cohort(self) -> FollowedCohort:
        later, before, after = self._later, self._before, self._after
        cohort, plan = later.cohort, later.cohort.plan
        unseen = cohort.cued.held_out if cohort.cued else None
        promised = unseen.against_no_sets if unseen else None
        return FollowedCohort(
            name=cohort.name,
            profile=cohort.profile,
            stays_before=cohort.stays,
            stays=later.stays,
            patients=later.patients_in_all,
            saving=after.saving and before_after(_promise(promised) or before.saving, after.saving),
            plan_saving=plan
            and before_after(_promise(plan.held_out) or before.plan_saving, after.plan_saving),
            held_out=bool(unseen or (plan and plan.held_out)),
            names_sets=after.names_sets,
            as_used=self._as_used(before.as_used, after.as_used),
            sets=list(map(self._set, later.followed)),
            pre_ticked=self._pre_ticked(),
            notes=list(self._notes()),
        )

    def _set(self, one: Followed) -> FollowedSet:
        later, before, after = self._later, self._before.sets[one.id], self._after.sets[one.id]
        found, named = later.in_use[one.id], self._after.names_sets
        return FollowedSet(
            id=one.id,
            title=one.title,
            action=one.action,
            adopted=found.adopted,
            in_use_as=[later.study.current[number].source.title for number in found.numbers],
            patients=later.patients(later.worth[one.id].openers),
            saving=before_after(before.saving, after.saving),
            uptake=before_after(before.uptake, after.uptake) if named else BeforeAfter(),
            as_used=self._as_used(before.as_used, after.as_used),
            named_for=later.patients(later.naming(one)),
            stale=list(self._stale(one)),
        )

    def _as_used(self, before: Measure | None, after: Measure | None) -> BeforeAfter:
        if not (self._after.names_sets and self._after.as_used):
            return BeforeAfter()
        return before_after(None if self._had_sets_unseen else before, after)

    def _stale(self, one: Followed) -> Iterator[StaleLine]:
        later, periods = self._later, (self._before, self._after)
        worth = later.worth[one.id]
        for key, on in defaults(one.new).items():
            ordered = [period.ordered[key] for period in periods]
            needed = [period.sets[one.id].needed[key] for period in periods]
            saves = worth.of_line[later.numbering.of[key]]
            best = max((NONE, OFF), key=lambda state: saves[state])
            why: Staleness
            if ordered[1] and ordered[1].few and moved(ordered[0], ordered[1], self._lines) < 0:
                why, share = "not_ordered", ordered
            elif (
                later.patients(worth.openers)
                and moved(needed[0], needed[1], self._lines) < 0
                and saves[best] > saves[ON if on else OFF]
            ):
                why, share = "untick" if best == OFF else "remove", needed
            else:
                continue
            yield StaleLine(
                item=key, display=later.lines[key].display, on=on, why=why, share=before_after(*share)
            )

    def _pre_ticked(self) -> list[PreTicked]:
        """Also the lines that the hospital chose to pre-tick where the result only listed them."""
        later, ticked = self._later, dict[str, list[tuple[str, bool | None]]]()
        for one in later.followed:
            was, live = defaults(one.old), later.in_use[one.id].on
            for key, on in defaults(one.new).items():
                is_on = None if live is None else later.numbering.of[key] in live
                if (on or is_on) and not was.get(key):
                    ticked.setdefault(key, []).append((one.title, is_on))
        found = []
        for key, sets in ticked.items():
            before, after, states = (
                self._before.ordered[key],
                self._after.ordered[key],
                [on for _, on in sets],
            )
            share = before_after(before, after)
            found.append(
                PreTicked(
                    item=key,
                    display=later.lines[key].display,
                    sets=[title for title, _ in sets],
                    in_use=any(states) or (None if None in states else False),
                    share=share,
                    rose=moved(share.before, share.after, len(ticked)) > 0,
                )
            )
        return sorted(
            found, key=lambda one: (not one.rose, -(one.share.change.value if one.share.change else -1))
        )

    def _notes(self) -> Iterator[str]:
        later = self._later
        if any(rule.workload for rule in later.study.staff.rules):
            yield from later.groups.notes
        if not self._after.names_sets:
            yield "The later orders name no current set, so there is no uptake and no workload as used."
        elif self._after.as_used is None:
            yield "Many orders name sets that are unknown, so there is no workload as used; give --current."
        elif self._had_sets_unseen or self._before.as_used is None:
            yield "The fitted orders did not show their sets, so there is no workload as used before."
        if later.cohort.revision and not later.cohort.plan:
            yield "Edits to the current sets are followed up only under the method cued, so these are not."


def _promise(estimate: Estimate | None) -> Measure | None:
    return Measure(value=estimate.saving, low=estimate.low, high=estimate.high) if estimate else None
