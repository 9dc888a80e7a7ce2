"""A proposed set, and how it differs from the last run's."""

from typing import Literal

from pydantic import BaseModel

from fhir_orderset.records import Concept
from fhir_orderset.result.lines import Line


class Change(BaseModel):
    """A line that differs from the last run's version of its set."""

    item: str | None
    """None where the item may no longer be named, since too few patients had it."""
    display: str
    before: Literal["on", "off"] | None
    after: Literal["on", "off"] | None


class Cue(BaseModel):
    """Open the set when ordering at least `at_least` of `items`, which are lines of it."""

    items: list[str]
    at_least: int
    sentence: str = ""
    """The rule in plain words, with the hours in which the set is offered."""
    patients: int | None = None
    openings: int | None = None
    """The demands that meet the cue."""
    pays: float | None = None
    """The share of those openings that save work."""
    saving: float = 0.0
    """The cued workload that removing this set alone would add."""


class Marker(BaseModel):
    """A service, diagnosis or time that marks out those who open a set."""

    by: Literal["service", "diagnosis", "time"]
    concept: Concept
    patients: int
    share: float
    """Of the set's openings."""
    share_of_all: float
    """Of all the cohort's demands."""


class ProposedSet(BaseModel):
    id: str
    """At most 64 characters of `[a-z0-9-]`, starting with a letter. It differs between jobs."""
    title: str
    offered_in: list[int]
    on: list[str]
    off: list[str]
    used_in: list[int] = []
    """The intervals in which it is mainly opened: the fewest that hold 90% of its openings."""
    by_interval: list[float | None] = []
    """The share of its openings in each interval. None where that would tell of too few patients."""
    patients: int | None = None
    openings: int | None = None
    saving: float = 0.0
    """The workload that removing this set alone would add."""
    lines: list[Line] = []
    changes: list[Change] | None = None
    """Since the last run in the same folder; None if the set is new or there was no such run."""
    comment: str = ""
    cue: Cue | None = None
    """None only in a result that was written before sets had cues."""
    cue_changed: bool = False
    """Whether its cue or its hours differ from the last run's."""
    markers: list[Marker] = []
    """The evidence for the title."""
    retitled: bool = False
    """Whether the title is a reviewer's."""
    habit: bool | None = None
    """Whether fewer than three clinicians ordered its lines. None where the orders cannot tell."""
