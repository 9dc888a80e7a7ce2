"""The content of `result.json`: aggregates only, and all that the page, workbook and drafts show.

Workloads and savings are in the profile's unit, summed over all demands; `share` and `held_out`
figures are fractions. A count of patients below `min_patients` is None, as is any share made from it.
"""

from typing import Any, Literal

from pydantic import BaseModel

from fhir_orderset.records import Concept, Dosage, Kind

FORMAT = 1


class Terms(BaseModel):
    """A workload split by what the clinician did. The parts add up to it."""

    a_la_carte: float
    open_set: float
    untick: float
    duplicate: float
    confirm_on: float
    confirm_off: float
    tick: float


class Usage(BaseModel):
    """What one interval costs under some sets, with the paper's measures."""

    workload: float
    terms: Terms
    a_la_carte_orders: int
    mean_set_size: float
    """On lines per set, over the sets that are opened in the interval."""


class Effort(BaseModel):
    """The size of a method's program and how far it got."""

    variables: int | None = None
    constraints: int | None = None
    seconds: float | None = None
    """Wall time. Only `compare` fills it, so that a run's result repeats exactly."""
    stopped: str = ""
    """Why solving ended: `optimal`, `gap limit`, `time limit` or `work limit`."""


class Gap(BaseModel):
    """How far a workload is above its proven bound."""

    of_workload: float
    of_saving: float
    """The same distance as a share of the most that could be saved, `no_sets - bound`."""


class Interval(Usage):
    start: float
    end: float
    demands: int
    no_sets: float
    bound: float | None = None
    gap: Gap | None = None
    effort: Effort | None = None


class Line(BaseModel):
    """A line of a set, with its evidence."""

    item: str
    code: str
    system: str | None = None
    display: str
    kind: Kind = "medication"
    coded: bool = True
    ingredients: list[Concept] = []
    on: bool
    patients: int | None = None
    """Patients who needed the item when the set was opened for them."""
    share: float | None = None
    """`patients` as a share of the patients for whom the set was opened."""
    share_of_openings: float | None = None
    """The share of the set's openings that needed the item, which is what decides its default."""
    saving: float = 0.0
    """The workload that removing this line alone would add."""
    switch_cost: float = 0.0
    """The workload that changing this line's default alone would add."""
    dosage: Dosage | None = None
    """Each part that `min_patients` people share. A missing part is left for the reviewer."""
    may_be_on: bool = True
    """False where a guard rail forbids pre-ticking the item, whatever a reviewer decides."""
    comment: str = ""


class Change(BaseModel):
    """A line that differs from the last run's version of its set."""

    item: str | None
    """None where the item may no longer be named, since too few patients had it."""
    display: str
    before: Literal["on", "off"] | None
    after: Literal["on", "off"] | None


class ProposedSet(BaseModel):
    id: str
    """At most 64 characters of `[a-z0-9-]`, starting with a letter. It differs between jobs."""
    title: str
    offered_in: list[int]
    on: list[str]
    off: list[str]
    used_in: list[int] = []
    """The intervals in which it is mainly opened: the fewest that hold 90% of its openings."""
    patients: int | None = None
    openings: int | None = None
    saving: float = 0.0
    """The workload that removing this set alone would add."""
    lines: list[Line] = []
    changes: list[Change] | None = None
    """Since the last run in the same folder; None if the set is new or there was no such run."""
    comment: str = ""


class Estimate(BaseModel):
    """A saving on patients left out of the fit, with a 95% interval from resampling patients."""

    saving: float
    low: float
    high: float


class HeldOut(BaseModel):
    how: Literal["folds", "latest"]
    against_no_sets: Estimate
    by_burst: Estimate
    """Against no sets, with each demand split wherever 30 minutes pass between its orders."""
    against_best_use: Estimate | None = None
    """Against the best use of the current sets: like with like."""
    against_as_used: Estimate | None = None
    """Against the current sets as they were used. Part of this comes from best use, not from new sets."""


Finding = Literal["seldom_used", "mostly_unticked", "mostly_ticked", "ordered_a_la_carte"]


class AuditedLine(Line):
    required: bool = False
    a_la_carte_patients: int | None = None
    """Patients for whom the item was ordered à la carte although the set was open."""
    findings: list[Finding] = []
    choices: list[str] = []
    """`CurrentLine.choices`."""


class UnmatchedLine(BaseModel):
    """A line of a current set that matches no item, with all that a revision needs to keep it."""

    display: str
    reason: str
    key: str | None = None
    """The first of `CurrentLine.keys`."""
    kind: Kind = "medication"
    on: bool = False
    required: bool = False
    choices: list[str] = []


class AuditedSet(BaseModel):
    """A current set as it was used or, where orders name no sets, at best use."""

    id: str
    title: str
    version: str | None = None
    unused: bool
    patients: int | None = None
    openings: int | None = None
    used_in: list[int] = []
    lines: list[AuditedLine] = []
    searched_beside: list[Line] = []
    """Items that it lacks and that are often ordered à la carte while it is open."""
    unmatched: list[UnmatchedLine] = []


class Current(BaseModel):
    """The hospital's own sets. Both workloads are None where it has none."""

    as_used: float | None = None
    best_use: float | None = None
    as_used_intervals: list[Usage] = []
    best_use_intervals: list[Usage] = []
    audit_basis: Literal["as_used", "best_use"] | None = None
    sets: list[AuditedSet] = []


class Edit(BaseModel):
    """One change to a current set."""

    rank: int
    set: str
    """The `id` of the `RevisedSet`."""
    action: Literal["add", "remove", "default"]
    line: Line
    """The line after the edit, or the removed line."""
    places: list[str] = []
    """`CurrentLine.place` of every line of the set that names the item. Empty for `add`."""
    saving: float
    """What it saves after the edits ranked above it."""


class RevisedSet(BaseModel):
    id: str
    """Formed like `ProposedSet.id`."""
    title: str
    predecessor: str
    """The `id` of the `AuditedSet` that it revises, which lists the lines before the edits."""
    document: dict[str, Any] | None = None
    """`CurrentSet.document` of the predecessor."""
    comment: str = ""


class Revision(BaseModel):
    """Edits to the current sets, with both sides of every saving at best use.

    They are an alternative to the proposed sets, so the two savings do not add up.
    """

    workload: float
    saving: float
    held_out: Estimate | None = None
    decisions_cost: float | None = None
    """The saving that honouring the reviewers' decisions gives up."""
    edits: list[Edit]
    sets: list[RevisedSet]


class Cohort(BaseModel):
    name: str
    by: Literal["diagnosis", "service", "class", "cohort"] | None = None
    """What selects its stays; None for the cohort of all stays."""
    codes: list[Concept] = []
    """The codes, or for diagnoses the prefixes, that select them."""
    stays: int
    patients: int
    profile: str
    coefficients: dict[str, float]
    workload: float
    no_sets: float
    bound: float | None = None
    gap: Gap | None = None
    effort: Effort | None = None
    held_out_saving: float | None = None
    held_out: HeldOut | None = None
    current: Current = Current()
    sets: list[ProposedSet]
    intervals: list[Interval]
    revision: Revision | None = None
    withdrawn: list[str] = []
    """Titles of the last run's sets that are no longer proposed."""
    decisions_cost: float | None = None
    """The workload that honouring the reviewers' decisions adds."""
    notes: list[str] = []


class Input(BaseModel):
    orders_read: int
    orders_used: int
    stays: int
    patients: int
    dropped: dict[str, int]
    skipped_lines: int = 0


class LineDecision(BaseModel):
    item: str
    verdict: Literal["accept", "reject", "on", "off"] | None = None
    """`on` and `off` accept the line with that default. None where there is only a comment."""
    comment: str = ""
    display: str = ""
    """The item's name, by which reviewers find a rejected line once it has left the set."""


class SetDecision(BaseModel):
    """What reviewers decided on one set. On a revised set, a verdict is on the edit to that item."""

    id: str
    cohort: str
    on: list[str] = []
    off: list[str] = []
    """With `on`, the set as it was reviewed, by which a later run recognises it."""
    title: str | None = None
    comment: str = ""
    lines: list[LineDecision] = []
    display: str = ""
    """The title under which it was reviewed."""
    revises: str | None = None
    """`RevisedSet.predecessor` where the decisions are on edits; None for a proposed set."""


class Decisions(BaseModel):
    """The content of a decision file."""

    format: Literal[1] = 1
    sets: list[SetDecision] = []


class Result(BaseModel):
    format: int = FORMAT
    job: str
    simulated: bool = False
    method: str
    max_sets: int
    per_interval: bool
    min_patients: int
    seed: int
    input: Input
    cohorts: list[Cohort]
    rerun: bool = False
    """Whether the folder held an earlier result, to which `changes` and `withdrawn` refer."""
    decisions: Decisions = Decisions()
    """The decisions that were honoured. The page and workbook start from them, so none is lost."""
    notes: list[str] = []
