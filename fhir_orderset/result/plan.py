"""A plan: the changes to the current sets that save most for the lines that they put to review.

Every workload and saving here is cued, with a fitted cue for each current set.
"""

from typing import Literal

from pydantic import BaseModel

from fhir_orderset.result.sets import Change, Cue
from fhir_orderset.result.workloads import Estimate


class PlanStep(BaseModel):
    action: Literal["add", "edit", "merge", "retire"]
    set: str
    """For `add`, the `id` of a `ProposedSet`. Else that of the current set that is edited or retired."""
    title: str
    saving: float
    """With the steps above it taken."""
    lines_to_review: int
    id: str
    """What a decision on the step names: the `id` of its `ProposedSet` or `RevisedSet`, where it has one."""
    changes: list[Change] = []
    """How the set differs from today. Each line's evidence is in the `ProposedSet` or in `Revision.edits`."""
    merged: list[str] = []
    """For `merge`, the current sets whose place it takes."""
    lost: list[Change] = []
    """For `merge`, their lines that it lacks."""


class LibrarySet(BaseModel):
    id: str
    title: str
    offered_in: list[int]
    on: list[str]
    off: list[str]
    cue: Cue


class PlanPoint(BaseModel):
    """The saving once the first steps are taken, as a share of the workload today."""

    lines_to_review: int
    saving: float
    held_out_saving: float | None = None
    """That of as many lines of the plans that were made without the patients on whom they were tested."""


class Plan(BaseModel):
    max_lines: int
    edits_only: bool = False
    """Made by `--revise`. The cohort's `sets` are then an alternative to the plan, and no part of it."""
    before: float
    """The workload of the current sets."""
    workload: float
    saving: float
    held_out_saving: float | None = None
    held_out: Estimate | None = None
    """Of the whole plan, against the current sets."""
    steps: list[PlanStep]
    """By falling saving for each line to review, after those that reviewers have accepted."""
    curve: list[PlanPoint]
    library: list[LibrarySet]
    """The whole library once every step is taken, untouched sets included."""
    replaced: list[LibrarySet] = []
    """The current sets that the steps edit, merge or retire, as they are today."""
