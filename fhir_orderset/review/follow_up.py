"""follow-up.html, in the review page's style and with no script, and the words that the terminal shares."""

from collections.abc import Iterator
from dataclasses import dataclass

from markupsafe import Markup

from fhir_orderset.result import BeforeAfter, Estimate, Figure, FollowedCohort, FollowUp, PreTicked
from fhir_orderset.result.follow_up import Action, Adoption, Staleness
from fhir_orderset.review.page import assets, digest, render
from fhir_orderset.review.savings import Saving
from fhir_orderset.review.wording import SPACE, Profile, number, profile_named, share
from fhir_orderset.settings import Settings

ACTIONS: dict[Action, str] = {
    "propose": "New set",
    "add": "New set",
    "edit": "Edit",
    "merge": "Merge",
    "retire": "Retire",
}
ADOPTED: dict[Adoption, str] = {
    "yes": "Adopted",
    "partly": "Adopted with changes",
    "no": "Not adopted",
    "unknown": "",
}
STALE: dict[Staleness, tuple[str, str]] = {
    "not_ordered": ("Hardly ordered now", "of stays"),
    "remove": ("Removing it would save work", "of openings"),
    "untick": ("Unticking it would save work", "of openings"),
}


def render_follow_up(found: FollowUp) -> str:
    style = assets(("page.css", "charts.css", "follow_up.css"))
    return render(
        "follow_up.html",
        found=found,
        job="" if found.job == Settings().name else found.job,
        cohorts=[Told(cohort) for cohort in found.cohorts],
        ACTIONS=ACTIONS,
        ADOPTED=ADOPTED,
        STALE=STALE,
        PERCENT=PERCENT,
        POINTS=POINTS,
        style=Markup(style),
        policy=Markup(
            f"default-src 'none'; style-src '{digest(style)}'; img-src data:; "
            "base-uri 'none'; form-action 'none'"
        ),
    )


@dataclass(frozen=True)
class Unit:
    times: float
    suffix: str

    def value(self, figure: Figure, *, signed: bool = False) -> str:
        return f"{'+' * (signed and figure.value > 0)}{self._number(figure.value, figure)}{self.suffix}"

    def range(self, figure: Figure) -> str:
        return f"{self._number(figure.low, figure)} to {self._number(figure.high, figure)}"

    def whole(self, figure: Figure, *, signed: bool = False) -> str:
        return f"{self.value(figure, signed=signed)} ({self.range(figure)})"

    def bar(self, figure: Figure, label: str = "", note: str = "") -> Saving:
        value, low, high = (self.times * each for each in (figure.value, figure.low, figure.high))
        return Saving(label, note, value, Estimate(saving=value, low=low, high=high))

    def _number(self, value: float, figure: Figure) -> str:
        return number(self.times * value, int(abs(self.times * figure.value) < 100))


PERCENT, POINTS = Unit(100, "%"), Unit(100, f"{SPACE}points")


@dataclass(frozen=True)
class Told:
    """A cohort's follow-up in words and units."""

    cohort: FollowedCohort

    @property
    def profile(self) -> Profile:
        return profile_named(self.cohort.profile)

    @property
    def work(self) -> Unit:
        return Unit(1, f"{SPACE}{self.profile.unit}")

    @property
    def a_hundred(self) -> Unit:
        """From one stay to a hundred, as the review page counts a set's saving."""
        return Unit(100 / 60, f"{SPACE}min") if self.profile.unit == "s" else Unit(100, self.work.suffix)

    @property
    def totals(self) -> list[tuple[str, str, BeforeAfter]]:
        """What saves, against what, and how much."""
        each = (
            ("The plan", "the sets that were current then", self.cohort.plan_saving),
            ("The proposed sets", "no sets", self.cohort.saving),
        )
        return [(what, against, saving) for what, against, saving in each if saving and saving.after]

    @property
    def headline(self) -> str:
        what, _, saving = self.totals[0]
        assert saving.after
        promise = f", and {share(saving.before.value)} was promised" if saving.before else ""
        verb = "would save" if saving.after.value >= 0 else "would add"
        return (
            f"{what} {verb} {share(abs(saving.after.value))} of {self.profile.noun} on later orders{promise}"
        )

    @property
    def verdict(self) -> str:
        change = self.totals[0][2].change
        if not change:
            return ""
        if change.low <= 0 <= change.high:
            return "The difference is within chance."
        return f"That is {'more' if change.value > 0 else 'less'} than promised, beyond chance."

    @property
    def bars(self) -> Iterator[Saving]:
        tested = "On held-out patients" if self.cohort.held_out else "On the fitted orders, so flattered"
        for what, against, saving in self.totals:
            if saving.before:
                yield Unit(1, "").bar(saving.before, f"{what}, as promised", tested)
            if saving.after:
                yield Unit(1, "").bar(saving.after, f"{what}, on later orders", f"Against {against}")

    @property
    def rises(self) -> list[PreTicked]:
        return [item for item in self.cohort.pre_ticked if item.rose]
