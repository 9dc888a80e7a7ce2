"""What a cohort's proposed sets are expected to save, and against what."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fhir_orderset.result import Cohort, Estimate, Revision
from fhir_orderset.review.wording import Figures, number, share, spelt


@dataclass(frozen=True)
class Saving:
    against: str
    note: str
    share: float
    estimate: Estimate | None
    """None where no patients were held out, so that `share` is measured on the orders behind the sets."""


_WORDS = {
    "no_sets": ("Against no order sets", "Every order searched for, one by one"),
    "best_use": ("Against current sets at best use", "Like with like: the gain from new content alone"),
    "as_used": ("Against current sets as used", "Part of this comes from better use, not new content"),
    "by_burst": ("Against no sets, a stricter test", "A set is opened anew after every 30-minute pause"),
}


def savings(cohort: Cohort) -> dict[str, Saving]:
    """On held-out patients where there are any; the two kinds of figure are never listed together."""
    if held_out := cohort.held_out:
        estimates = {
            "no_sets": held_out.against_no_sets,
            "best_use": held_out.against_best_use,
            "as_used": held_out.against_as_used,
            "by_burst": held_out.by_burst,
        }
        return {key: Saving(*_WORDS[key], found.saving, found) for key, found in estimates.items() if found}
    before = {
        "no_sets": cohort.no_sets,
        "best_use": cohort.current.best_use,
        "as_used": cohort.current.as_used,
    }
    return {
        key: Saving(*_WORDS[key], 1 - cohort.workload / workload, None)
        for key, workload in before.items()
        if workload
    }


def foremost(found: dict[str, Saving]) -> Saving:
    """A hospital that has sets is told first how the drafts compare with them, like with like."""
    return found.get("best_use") or found["no_sets"]


def extremes(cohorts: Sequence[Cohort], *against: str) -> Iterator[float]:
    """The values that a chart of these savings must span."""
    for cohort in cohorts:
        for key, saving in savings(cohort).items():
            if key in against:
                yield saving.share
                yield from (saving.estimate.low, saving.estimate.high) if saving.estimate else ()


def verdict(figures: Figures) -> tuple[str, str]:
    """A headline and the sentences under it."""
    cohort, noun = figures.cohort, figures.profile.noun
    found = savings(cohort)
    if not cohort.sets and cohort.revision and cohort.revision.edits:
        return _verdict_on_edits(cohort.revision, noun)
    if not cohort.sets or "no_sets" not in found:
        return "No order set is proposed", f"No set was found that would save {noun} for these patients."
    sets = spelt(len(cohort.sets), "draft order set")
    first = foremost(found)
    against = "your current sets at their best use" if "best_use" in found else "having no order sets"
    if first.estimate is None:
        change = "less" if first.share >= 0 else "more"
        return (
            f"{sets} would have taken {share(abs(first.share))} {change} {noun}",
            f"That is against {against}, on the past orders that the drafts were built from. They were not "
            "tested on new patients, where they would do less well.",
        )
    tested = "on patients whose orders were not used to build them"
    if first.share <= 0:
        return (
            f"{sets} {'is' if len(cohort.sets) == 1 else 'are'} not expected to save {noun}",
            f"The drafts did no better than {against}, {tested}. Do not adopt them to save work.",
        )
    if first.estimate.low <= 0:
        return (
            f"{sets} may save {noun}, but the evidence is weak",
            f"The drafts saved {share(first.share)} against {against}, {tested}. The range includes no "
            "saving at all; more patients would narrow it.",
        )
    before = cohort.current.best_use if "best_use" in found else cohort.no_sets
    saved = figures.per_stay(first.share * (before or 0))
    amount = f"{number(saved, 0 if saved >= 10 else 1)} {figures.profile.units}"
    return (
        f"{sets} could cut {noun} by {share(first.share)}",
        f"That is about {amount} per stay, against {against}, {tested}.",
    )


def saved_by_edits(revision: Revision) -> float:
    """As a share of the workload before them, on the orders that they were chosen from."""
    return revision.saving / ((revision.workload + revision.saving) or 1)


def _verdict_on_edits(revision: Revision, noun: str) -> tuple[str, str]:
    edits, unseen = f"{spelt(len(revision.edits), 'edit')} to your current sets", revision.held_out
    if unseen is None:
        return (
            f"{edits} would have cut {noun} by {share(saved_by_edits(revision))}",
            "That is on past orders, with the sets at their best use. It was not tested on new patients.",
        )
    claim = f"could cut {noun} by {share(unseen.saving)}" if unseen.low > 0 else f"may not save {noun}"
    return (
        f"{edits} {claim}",
        f"On patients whose orders were not used to choose the edits, the 95% range of the saving is "
        f"{share(unseen.low)} to {share(unseen.high)}, with the sets at their best use.",
    )
