"""The ways of ordering that the page sets side by side for a cohort, under each profile."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from fhir_orderset.result import Cohort, Result, Terms, Usage
from fhir_orderset.review.charts import Axis
from fhir_orderset.review.steps import whole_plan
from fhir_orderset.review.wording import TERMS, Figures, plural

_METHODS = {
    "kmeans": "K-means",
    "mip": "Integer program",
    "mip-whole": "One whole integer program",
    "exact": "Optimised with proof",
    "search": "Optimised",
    "cued": "Optimised with cues",
}


Opened = Literal["as_is", "cue", "best_use"]
HEADINGS: dict[Opened, str] = {
    "as_is": "",
    "cue": "Each set opened by its cue",
    "best_use": "At best use: the sets that help most are always opened",
}


@dataclass(frozen=True)
class Choice:
    key: str
    """The same under every profile, so that switching the profile keeps the choice."""
    label: str
    note: str
    usages: Sequence[Usage]
    """Empty for a plan, of which only the total is known."""
    workload: float
    found: Cohort | None = None
    """What a method found. None for no sets and for the current sets."""
    proposed: bool = False
    opened: Opened = "as_is"
    held_out_saving: float | None = None


@dataclass(frozen=True)
class Comparison:
    figures: Figures
    choices: list[Choice]

    @property
    def first_shown(self) -> Choice:
        charted = [choice for choice in self.choices if choice.usages]
        alike = [choice for choice in charted if choice.opened == "cue"] or charted or self.choices
        return next((choice for choice in alike if choice.proposed), alike[0 if self._planned else -1])

    @property
    def _planned(self) -> bool:
        return any(choice.key == "plan" for choice in self.choices)

    @property
    def groups(self) -> list[tuple[str, list[Choice]]]:
        """By how their sets are opened, under a heading."""
        found = (
            (words, [c for c in self.choices if c.opened == opened]) for opened, words in HEADINGS.items()
        )
        return [(words, choices) for words, choices in found if choices]

    @property
    def libraries(self) -> list[list[Choice]]:
        """The choices that have the same sets, so that those are listed once."""
        found: dict[int, list[Choice]] = {}
        for choice in self.choices:
            if choice.found:
                found.setdefault(id(choice.found), []).append(choice)
        return list(found.values())

    def searches(self, choice: Choice) -> list[int | None]:
        """À la carte orders by interval. A handful of orders is a handful of patients, so it is withheld."""
        counts = (usage.a_la_carte_orders for usage in choice.usages)
        return [count if self.figures.enough(count) else None for count in counts]

    def search_axis(self, choice: Choice) -> Axis:
        """Shared by the choices that have sets, whose bars the searches with no sets would flatten."""
        return Axis.over(
            usage.a_la_carte_orders for each in (choice, *self.choices[1:]) for usage in each.usages
        )

    @property
    def axes(self) -> tuple[Axis, Axis, Axis]:
        """For the total, the workload by interval and set size: shared, so that choices compare."""
        usages = [usage for choice in self.choices for usage in choice.usages]
        return (
            Axis(0, 1, max(self.figures.per_stay(choice.workload) for choice in self.choices) or 1),
            Axis.over(self.figures.per_stay(usage.workload) for usage in usages),
            Axis.over(usage.mean_set_size for usage in usages),
        )


def comparisons(result: Result, cohort: Cohort, variants: Sequence[Result]) -> list[Comparison]:
    """One for each profile, starting with the cohort's own."""
    runs = [(result, cohort)]
    runs += [(run, each) for run in variants for each in run.cohorts if each.name == cohort.name]
    compared = []
    for profile in dict.fromkeys(each.profile for _, each in runs):
        alike = [(run, each) for run, each in runs if each.profile == profile]
        first = alike[0][1]
        with_current = next((each for _, each in alike if each.current.best_use is not None), first)
        found: dict[str, Choice] = {}
        for run, each in sorted(alike, key=lambda pair: _order(pair[0])):
            for choice in _found(run, each, proposed=each is cohort):
                found.setdefault(choice.key, choice)
        choices = [_no_sets(first), *_current(with_current), *found.values()]
        compared.append(Comparison(Figures(first, result.min_patients), choices))
    return compared


def _order(run: Result) -> tuple[int, bool, int]:
    methods = list(_METHODS)
    rank = methods.index(run.method) if run.method in methods else len(methods)
    return rank, not run.per_interval, run.max_sets


def _no_sets(cohort: Cohort) -> Choice:
    usages = [
        Usage(
            workload=interval.no_sets,
            terms=Terms(**dict.fromkeys(TERMS, 0.0) | {"a_la_carte": interval.no_sets}),
            a_la_carte_orders=round(interval.no_sets / cohort.coefficients["a_la_carte"]),
            mean_set_size=0,
        )
        for interval in cohort.intervals
    ]
    return Choice("none", "No order sets", "Every order searched for", usages, cohort.no_sets)


def _current(cohort: Cohort) -> Iterator[Choice]:
    current = cohort.current
    if current.as_used is not None and current.as_used_intervals:
        note = "What clinicians did with them"
        yield Choice(
            "current-as-used", "Current sets, as used", note, current.as_used_intervals, current.as_used
        )
    if cohort.cued and cohort.cued.current is not None and cohort.cued.current_intervals:
        usages, note = cohort.cued.current_intervals, "Each with the cue that suits it best"
        yield Choice("current-cued", "Current sets, by cue", note, usages, cohort.cued.current, opened="cue")
    if current.best_use is not None and current.best_use_intervals:
        label, note = "Current sets, at best use", "If the best ones were always opened"
        usages = current.best_use_intervals
        yield Choice("current-best-use", label, note, usages, current.best_use, opened="best_use")


def _found(run: Result, cohort: Cohort, proposed: bool) -> Iterator[Choice]:
    if plan := whole_plan(cohort):
        note = f"{plural(len(plan.steps), 'step')}, all taken"
        yield Choice("plan", "Current sets, after the plan", note, [], plan.workload, None, proposed, "cue")
        return
    scope = "per interval" if run.per_interval else "for all hours"
    best = Choice(
        key=f"{run.method}-{run.max_sets}-{'each' if run.per_interval else 'all'}",
        label=_METHODS.get(run.method, run.method) + (", by interval" if run.per_interval else ""),
        note=f"{plural(len(cohort.sets), 'set')}; at most {cohort.max_sets or run.max_sets} {scope}",
        usages=cohort.intervals,
        workload=cohort.workload,
        found=cohort,
        proposed=proposed,
        opened="best_use",
        held_out_saving=cohort.held_out_saving,
    )
    if cued := cohort.cued:
        yield replace(
            best,
            key=f"{best.key}-cued",
            usages=cued.intervals,
            workload=cued.workload,
            opened="cue",
            held_out_saving=cued.held_out_saving,
        )
    yield best
