"""Workloads, their bounds, and savings on held-out patients."""

from typing import Literal

from pydantic import BaseModel

OPEN_END = 1e6
"""With sittings the first and last interval have no end, and give this many hours in its place."""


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
    reported_in: int | None = None
    """Where too few patients had orders in it: the interval to whose figures its own are added, in every
    list by interval. Its own are then 0."""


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
    against_current: Estimate | None = None
    """Under `cued` only: against the current sets, each with a cue that was fitted without these patients."""


class Cued(BaseModel):
    """The same sets for a clinician who opens exactly those whose cue the orders meet."""

    workload: float
    held_out_saving: float | None = None
    held_out: HeldOut | None = None
    intervals: list[Usage] = []
    current: float | None = None
    """The cued workload of the current sets, each with the cue that suits it best."""
    current_intervals: list[Usage] = []
    decisions_cost: float | None = None
    """What honouring the reviewers' decisions adds."""
    safety_cost: float | None = None
    """What pre-ticking the lines that the safe defaults keep off would save. None where those are off."""


class SetCount(BaseModel):
    """One number of sets that `--sets auto` tried."""

    sets: int
    held_out: Estimate
    """The cued saving. The best of these is flattered by being chosen; `Cued.held_out` is not."""
