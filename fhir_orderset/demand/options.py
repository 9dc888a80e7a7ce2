"""The settings that turning orders into demand needs."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Literal

from fhir_orderset.settings import ClinicianRule, CohortRule, Rules, Trait


@dataclass(frozen=True)
class DemandOptions:
    admissions: tuple[datetime | None, datetime | None]
    hours: tuple[float, float]
    demand: Literal["intervals", "sittings"]
    intervals: tuple[float, ...] | Literal["auto"]
    interval_patients: int | None
    interval_items: int | None
    cohorts: tuple[CohortRule, ...]
    split_by: Trait | None
    min_patients: int
    rules: Rules
    since: date | None
    until: date | None
    last_days: int | None
    group: str | None
    patients: Path | None
    stay_class: tuple[str, ...]
    clinicians: tuple[ClinicianRule, ...]
