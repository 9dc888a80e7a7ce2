"""A proposed set, and how it differs from the last run's."""

from typing import Literal

from pydantic import BaseModel

from fhir_orderset.result.lines import Line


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
