"""What every method is given, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.rules import LineRules
from fhir_orderset.model.slot import Rejected, Slot
from fhir_orderset.profiles import Costs
from fhir_orderset.result import Effort


@dataclass(frozen=True)
class Problem:
    """Find at most `max_sets` sets, for all intervals or for each, with the least workload."""

    demands: Demands
    costs: Costs
    max_sets: int
    per_interval: bool = False
    min_patients: int = 1
    rules: LineRules[int] = field(default_factory=LineRules)
    shrink: bool = False
    """Let the search give up a little on these demands for sets that do better on new patients."""
    slots: tuple[Slot, ...] = ()
    """What `cued` starts from. They count towards `max_sets`, and the other slots start empty."""
    barred: Mapping[int, frozenset[bool | None]] = field(default_factory=dict)
    """`Slot.defaults` for the other slots."""
    rejected: tuple[Rejected, ...] = ()
    hints: tuple[OrderSet, ...] = ()
    """Where a library has no `slots`: sets for `cued` to begin with, which bind it to nothing."""
    steady: bool = False
    """Change what the slots start with only where the gain is more than noise."""
    price: float = 0.0
    """For a plan: what changing one line must save, in uses of a line."""

    def parts(self) -> dict[int | None, "Problem"]:
        """The independent problems in this one: each interval that has demands, or None for a library."""
        if not self.per_interval:
            return {None: self}
        return {
            interval: replace(self, demands=self.demands.take(self.demands.interval == interval))
            for interval in sorted(set(self.demands.interval.tolist()))
        }


@dataclass(frozen=True)
class Limits:
    """When a method stops, and how it runs."""

    seconds: float | None = None
    """Wall time for the whole problem, all parts together."""
    gap: float = 0.0
    seed: int = 0
    as_printed: bool = False

    def share(self, share: float) -> "Limits":
        """The limits for a part of the work."""
        return replace(self, seconds=self.seconds and self.seconds * share)


@dataclass(frozen=True)
class Solution:
    """Sets, and what the method knows about them. Their workload is for the scorer to say."""

    sets: list[OrderSet]
    bounds: dict[int | None, int] = field(default_factory=dict)
    """Proven lower bounds on the workload in scaled units, by interval; None keys one on the total."""
    efforts: dict[int | None, Effort] = field(default_factory=dict)
    """Keyed like `bounds`."""
    slots: list[int] = field(default_factory=list)
    """For each set of `cued`, the number of its slot."""
