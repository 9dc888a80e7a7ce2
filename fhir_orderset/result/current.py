"""The hospital's current sets: their audit, and the edits to them."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from fhir_orderset.records import Kind
from fhir_orderset.result.lines import Line
from fhir_orderset.result.workloads import Estimate, Usage

Finding = Literal["seldom_used", "mostly_unticked", "mostly_ticked", "ordered_a_la_carte"]


class AuditedLine(Line):
    required: bool = False
    a_la_carte_patients: int | None = None
    """Patients for whom the item was ordered à la carte although the set was open."""
    findings: list[Finding] = Field(default=[])
    choices: list[str] = Field(default=[])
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
    """Both lists, and `Cued.current_intervals`, are empty where they would give away a count in `sets`."""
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
