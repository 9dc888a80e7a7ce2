"""What a cohort's proposed sets are expected to save, and against what."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from fhir_orderset.result import Cohort, Estimate, Plan, Revision
from fhir_orderset.review.steps import whole_plan
from fhir_orderset.review.wording import Figures, number, plural, share, spelt
from fhir_orderset.settings import OTHER_CLINICIANS


@dataclass(frozen=True)
class Saving:
    against: str
    note: str
    share: float
    estimate: Estimate | None
    """None where no patients were held out, so that `share` is measured on the orders behind the sets."""


_WORDS = {
    "plan": ("The plan, against current sets", "Old and new sets alike are opened by a cue"),
    "current": ("Against current sets", "Like with like: old and new sets are opened by a cue"),
    "no_sets": ("Against no order sets", "Every order searched for, one by one"),
    "ceiling": ("The ceiling: the same at best use", "If the sets that help most were always opened"),
    "best_use": ("Against current sets at best use", "Like with like: both at their best use"),
    "as_used": ("Against current sets as used", "Part of this comes from better use, not new content"),
    "by_burst": ("Against no sets, a stricter test", "A set is opened anew after every 30-minute pause"),
}


def savings(cohort: Cohort) -> dict[str, Saving]:
    """Cued where the result has cues, and on held-out patients where there are any.

    Figures on held-out patients and on the fitted orders are never listed together.
    """
    if plan := whole_plan(cohort):
        return {"plan": _of_plan(plan)}
    if estimates := _estimates(cohort):
        return {key: Saving(*_WORDS[key], found.saving, found) for key, found in estimates.items() if found}
    cued, current = cohort.cued, cohort.current
    workload = cued.workload if cued else cohort.workload
    pairs = {
        "current": (cued and cued.current, workload),
        "best_use": (current.best_use, cohort.workload),
        "as_used": (current.as_used, workload),
        "no_sets": (cohort.no_sets, workload),
        "ceiling": (cued and cohort.no_sets, cohort.workload),
    }
    return {
        key: Saving(*_WORDS[key], 1 - after / before, None)
        for key, (before, after) in pairs.items()
        if before
    }


def _estimates(cohort: Cohort) -> dict[str, Estimate | None]:
    best = cohort.held_out
    own = cohort.cued.held_out if cohort.cued else best
    if not (best and own):
        return {}
    return {
        "current": own.against_current,
        "best_use": best.against_best_use,
        "as_used": own.against_as_used,
        "no_sets": own.against_no_sets,
        "ceiling": best.against_no_sets if cohort.cued else None,
        "by_burst": own.by_burst if own.by_burst != own.against_no_sets else None,
    }


def _of_plan(plan: Plan) -> Saving:
    fitted = plan.saving / (plan.before or 1)
    return Saving(*_WORDS["plan"], plan.held_out.saving if plan.held_out else fitted, plan.held_out)


def _basis(found: dict[str, Saving]) -> str:
    """A hospital that has sets is told first how the drafts compare with them, like with like."""
    return next(key for key in ("plan", "current", "best_use", "no_sets") if key in found)


def foremost(found: dict[str, Saving]) -> Saving:
    return found[_basis(found)]


def in_brief(cohort: Cohort) -> dict[str, Saving]:
    """What the list of all cohorts shows of one."""
    found, plan = savings(cohort), whole_plan(cohort)
    if not (found and (plan.steps if plan else cohort.sets)):
        return {}
    return {key: saving for key, saving in found.items() if key in (_basis(found), "no_sets")}


def by_group(figures: Figures) -> list[Saving]:
    """For each group of clinicians, which `against` names: that of a plan, or else against no sets."""
    found, planned = [], whole_plan(figures.cohort)
    for group in figures.cohort.clinicians:
        if not (saved := group.plan if planned else group.cued):
            continue
        who = [plural(group.clinicians, "clinician")] if group.clinicians else []
        who.append(f"{figures.count(group.patients)} patients")
        if group.coefficients != figures.cohort.coefficients:
            who.append("with costs of their own")
        name = "All other orders" if group.name == OTHER_CLINICIANS else group.name
        unseen = saved.held_out
        found.append(Saving(name, ", ".join(who), unseen.saving if unseen else saved.saving, unseen))
    return found


def extremes(found: Iterable[Saving]) -> Iterator[float]:
    """The values that a chart of these savings must span."""
    for saving in found:
        yield saving.share
        yield from (saving.estimate.low, saving.estimate.high) if saving.estimate else ()


def verdict(figures: Figures) -> tuple[str, str]:
    """A headline and the sentences under it."""
    cohort, noun = figures.cohort, figures.profile.noun
    found, plan = savings(cohort), whole_plan(cohort)
    if plan and not any(step.saving for step in plan.steps):
        asked = f" The plan has {plural(len(plan.steps), 'step')} that only tidy them." if plan.steps else ""
        return (
            f"No change to your sets would save {noun}",
            f"No new set and no edit was found that saves more than chance would.{asked}",
        )
    if not plan and not cohort.sets and cohort.revision and cohort.revision.edits:
        return _verdict_on_edits(cohort, cohort.revision, noun)
    if not plan and (not cohort.sets or "no_sets" not in found):
        return "No order set is proposed", f"No set was found that would save {noun} for these patients."
    count = len(plan.steps) if plan else len(cohort.sets)
    what = f"{spelt(count, 'change')} to your sets" if plan else spelt(count, "draft order set")
    they, built = ("The changes", "choose") if plan else ("The drafts", "build")
    first = foremost(found)
    against, before = {
        "plan": ("your sets as they are today", plan and plan.before),
        "current": ("your current sets", cohort.cued and cohort.cued.current),
        "best_use": ("your current sets at their best use", cohort.current.best_use),
        "no_sets": ("having no order sets", cohort.no_sets),
    }[_basis(found)]
    if first.estimate is None:
        change = "less" if first.share >= 0 else "more"
        return (
            f"{what} would have taken {share(abs(first.share))} {change} {noun}",
            f"That is against {against}, on the past orders that were used to {built} them. They were not "
            "tested on new patients, where they would do less well.",
        )
    tested = f"on patients whose orders were not used to {built} them"
    if first.share <= 0:
        return (
            f"{what} {'is' if count == 1 else 'are'} not expected to save {noun}",
            f"{they} did no better than {against}, {tested}. Do not adopt them to save work.",
        )
    if first.estimate.low <= 0:
        return (
            f"{what} may save {noun}, but the evidence is weak",
            f"{they} saved {share(first.share)} against {against}, {tested}. The range includes no "
            "saving at all; more patients would narrow it.",
        )
    saved = figures.per_stay(first.share * (before or 0))
    amount = f"{number(saved, 0 if saved >= 10 else 1)} {figures.profile.units}"
    ceiling = found.get("ceiling") if first is found.get("no_sets") else None
    return (
        f"{what} could cut {noun} by {share(first.share)}",
        f"That is about {amount} per stay, against {against}, {tested}."
        + (f" At their best use the saving would be {share(ceiling.share)}." if ceiling else ""),
    )


def of_edits(cohort: Cohort, revision: Revision) -> Saving:
    """Cued where the edits were made as a plan. `against` fits into a sentence."""
    if cohort.plan:
        return replace(_of_plan(cohort.plan), against="your sets as they are, each opened by a cue")
    fitted, unseen = revision.saving / ((revision.workload + revision.saving) or 1), revision.held_out
    return Saving("your sets at their best use", "", unseen.saving if unseen else fitted, unseen)


def _verdict_on_edits(cohort: Cohort, revision: Revision, noun: str) -> tuple[str, str]:
    edits, saving = f"{spelt(len(revision.edits), 'edit')} to your current sets", of_edits(cohort, revision)
    if (unseen := saving.estimate) is None:
        return (
            f"{edits} would have cut {noun} by {share(saving.share)}",
            f"That is on past orders, against {saving.against}. It was not tested on new patients.",
        )
    claim = f"could cut {noun} by {share(unseen.saving)}" if unseen.low > 0 else f"may not save {noun}"
    return (
        f"{edits} {claim}",
        f"On patients whose orders were not used to choose the edits, the 95% range of the saving is "
        f"{share(unseen.low)} to {share(unseen.high)}, against {saving.against}.",
    )
