"""The settings that finding and judging sets needs."""

from dataclasses import dataclass
from typing import Literal

from fhir_orderset.profiles import Coefficients
from fhir_orderset.settings import ClinicianRule, Method


@dataclass(frozen=True)
class ProposalOptions:
    name: str
    workload: str | Coefficients
    sets: int | Literal["auto"] | None
    max_sets: int
    sets_per_interval: bool
    min_patients: int
    shrink: bool
    safe_defaults: bool | None
    fresh: bool
    plan: int | None
    revise: int
    demand: Literal["intervals", "sittings"]
    method: Method
    time_limit: float | None
    gap: float
    as_printed: bool
    validation: Literal["folds", "latest", "off"]
    seed: int
    clinicians: tuple[ClinicianRule, ...]
