"""`follow-up.json`: an earlier result against later orders."""

from typing import Literal

from pydantic import BaseModel

FORMAT = 1

Action = Literal["propose", "add", "edit", "merge", "retire"]
Adoption = Literal["yes", "partly", "no", "unknown"]
Staleness = Literal["not_ordered", "remove", "untick"]

CAUTION = (
    "A difference between before and after is not proof of cause. Patients, seasons, staff and guidelines "
    "change too, and there is no control group."
)


class Figure(BaseModel):
    """With its 95% interval, in which a patient's stays count as one draw."""

    value: float
    low: float
    high: float


class BeforeAfter(BaseModel):
    """A side is None where it is unknown or fewer than `min_patients` are behind it, and `change` with it."""

    before: Figure | None = None
    """On the orders that the result was fitted to. For a saving, what was promised."""
    after: Figure | None = None
    change: Figure | None = None


class StaleLine(BaseModel):
    item: str
    display: str
    on: bool
    why: Staleness
    """Hardly anyone has the item now; or it is needed less, so that removing or unticking it saves work."""
    share: BeforeAfter
    """For `not_ordered`, of the stays that have the item. Else of the set's openings that need it."""


class FollowedSet(BaseModel):
    id: str
    """That of the `ProposedSet` or `PlanStep`."""
    title: str
    action: Action
    """That of the plan's step, or `propose` for a set that is no part of a plan."""
    adopted: Adoption
    """Whether the later current sets hold the set or step; `partly` where its lines differ."""
    in_use_as: list[str] = []
    """The titles of the later current sets that were taken for it."""
    patients: int | None
    """In the later orders, those who meet its cue."""
    saving: BeforeAfter
    """The cued workload that it saves in a stay, as proposed. A step counts with those above it taken."""
    uptake: BeforeAfter
    """The share of the demands that meet its cue in which an order names it."""
    as_used: BeforeAfter
    """The workload as used of a demand that meets its cue."""
    named_for: int | None
    """The later patients with an order that names it, whether or not they meet its cue."""
    stale: list[StaleLine]


class PreTicked(BaseModel):
    """An item that a followed set pre-ticks, and that this set did not pre-tick before."""

    item: str
    display: str
    sets: list[str]
    """Their titles."""
    in_use: bool | None
    """Whether the later current sets do pre-tick it there. None where the source does not show."""
    share: BeforeAfter
    """Of the cohort's stays that have the item."""
    rose: bool
    """Beyond chance, allowing for the number of items that were looked at."""


class FollowedCohort(BaseModel):
    name: str
    profile: str
    stays_before: int
    stays: int
    patients: int
    saving: BeforeAfter | None
    """The cued saving of all proposed sets, as a share of the workload with no sets. None under `--plan`."""
    plan_saving: BeforeAfter | None
    """That of the whole plan, as a share of the workload of the sets that were current then."""
    held_out: bool
    """Whether those two were promised on held-out patients. A single set's promise never was."""
    names_sets: bool
    """Whether the later orders name their sets. If not, there is no uptake and no workload as used."""
    as_used: BeforeAfter
    """The workload of a stay, as used."""
    sets: list[FollowedSet]
    pre_ticked: list[PreTicked]
    """Those that rose first."""
    notes: list[str]


class FollowUp(BaseModel):
    """An earlier result against later orders. Workloads are in the profile's unit; shares are fractions."""

    format: int = FORMAT
    job: str
    simulated: bool
    min_patients: int
    caution: str = CAUTION
    orders_read: int
    orders_used: int
    dropped: dict[str, int]
    """As in a result. `fitted_period` counts the orders that were left out for overlapping it."""
    cohorts: list[FollowedCohort]
    notes: list[str]
