"""The content of a decision file."""

from typing import Literal

from pydantic import BaseModel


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
    verdict: Literal["accept", "reject"] | None = None
    """On the whole set, or on the whole of a plan's step. A verdict on a line outranks `accept`."""


class Decisions(BaseModel):
    """The content of a decision file."""

    format: Literal[1] = 1
    sets: list[SetDecision] = []
