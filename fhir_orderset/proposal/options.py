"""The settings that finding and judging sets needs."""

from dataclasses import dataclass
from typing import Literal

from fhir_orderset.profiles import Coefficients
from fhir_orderset.settings import Method


@dataclass(frozen=True)
class ProposalOptions:
    name: str
    workload: str | Coefficients
    max_sets: int
    sets_per_interval: bool
    min_patients: int
    shrink: bool
    revise: int
    method: Method
    time_limit: float | None
    gap: float
    as_printed: bool
    validation: Literal["folds", "latest", "off"]
    seed: int
