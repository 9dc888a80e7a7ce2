"""What was read, and what became of it."""

from typing import Literal

from pydantic import BaseModel


class EncounterCount(BaseModel):
    """Encounters that are alike and met the same fate."""

    taken_as: Literal["stay", "part", "other"]
    """A stay each, part of some stay, or neither."""
    label: str | None = None
    """What the data calls them. This, `why` and `count` are None where too few patients are behind them."""
    why: str | None = None
    count: int | None = None
    with_rarer: bool = False
    """Whether `count` takes in kinds of the same fate that too few patients are behind."""


class TypeCount(BaseModel):
    """The orders of one resource type or one table."""

    name: str
    read: int
    kept: Literal["all", "most", "some", "none"]
    """How many the source could use, before the window, the hours and the cohorts: `most` is over half."""
    main_reason: str | None = None
    """Why orders were dropped, unless `most` or `all` were kept."""
    with_rarer: bool = False
    """Whether `read` takes in types that too few patients are behind."""


class Month(BaseModel):
    """A twelfth of a year. Months are counted from the first order, and are not those of the calendar."""

    orders: int | None
    """None where too few patients are behind them."""
    gap: bool = False
    """Whether medication or other orders fell below a quarter of their usual number."""


class Share(BaseModel):
    value: float
    nearly: bool = False
    """True where too few patients are behind the remainder, so that `value` is rounded to 0 or 1."""


class ManyNames(BaseModel):
    """An item that orders call by several names, so that its code may stand for several things."""

    count: int
    names: list[str]
    """The commonest of those that enough patients are behind."""


class DataCheck(BaseModel):
    """How the data was read, for spotting a misreading. Months, shares and items are of the orders used."""

    encounters: list[EncounterCount] = []
    order_types: list[TypeCount] = []
    months: list[Month] = []
    """Empty where the data has no dates, or where most orders lie in months with too few patients."""
    with_dosage: Share | None = None
    """Of the medication orders. A share is None where there are too few patients to give it."""
    with_clinician: Share | None = None
    with_set: Share | None = None
    unnamed: list[str] = []
    """The keys of the items that have no name and that enough patients had, the most ordered first."""
    many_names: list[ManyNames] = []
    warnings: list[str] = []


class Request(BaseModel):
    """What the job asked for, so that the next run can tell a smaller request from a failed pull."""

    dates: str
    """A digest of `since`, `until` and `last_days`."""
    stays: str
    """A digest of `group`, `patients` and `stay_class`."""
    days: int
    """The length of the window of admissions. An open end is put at the first or the last admission."""


class Input(BaseModel):
    orders_read: int
    orders_used: int
    stays: int
    patients: int
    dropped: dict[str, int]
    skipped_lines: int = 0
    check: DataCheck | None = None
    request: Request | None = None
