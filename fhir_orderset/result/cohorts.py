"""The whole result, and each cohort's part of it."""

from typing import Literal

from pydantic import BaseModel

from fhir_orderset.records import Concept
from fhir_orderset.result.clinicians import ClinicianGroup
from fhir_orderset.result.current import Current, Revision
from fhir_orderset.result.decisions import Decisions
from fhir_orderset.result.formulary import FormularyRow, UnknownDrug
from fhir_orderset.result.input import Input
from fhir_orderset.result.plan import Plan
from fhir_orderset.result.sets import ProposedSet
from fhir_orderset.result.workloads import Cued, Effort, Gap, HeldOut, Interval, SetCount

FORMAT = 1


class Cohort(BaseModel):
    name: str
    by: Literal["diagnosis", "service", "class", "cohort"] | None = None
    """What selects its stays; None for the cohort of all stays."""
    codes: list[Concept] = []
    """The codes, or for diagnoses the prefixes, that select them."""
    stays: int
    patients: int
    profile: str
    coefficients: dict[str, float]
    workload: float
    no_sets: float
    bound: float | None = None
    gap: Gap | None = None
    effort: Effort | None = None
    held_out_saving: float | None = None
    held_out: HeldOut | None = None
    current: Current = Current()
    sets: list[ProposedSet]
    intervals: list[Interval]
    revision: Revision | None = None
    withdrawn: list[str] = []
    """Titles of the last run's sets that are no longer proposed."""
    decisions_cost: float | None = None
    """The workload that honouring the reviewers' decisions adds."""
    notes: list[str] = []
    cued: Cued | None = None
    """None only in a result that was written before sets had cues. The other workloads are at best use."""
    opened_by: Literal["best_use", "cue"] = "best_use"
    """How the sets are opened in the figures of each set and line, their savings included."""
    max_sets: int | None = None
    """With `--sets auto`, the number that was chosen from `set_counts`."""
    set_counts: list[SetCount] = []
    plan: Plan | None = None
    clinicians: list[ClinicianGroup] = []
    """The largest first, and `other` last. Empty where no role may be named."""


class Result(BaseModel):
    format: int = FORMAT
    job: str
    simulated: bool = False
    method: str
    max_sets: int
    per_interval: bool
    min_patients: int
    seed: int
    input: Input
    cohorts: list[Cohort]
    demand: Literal["intervals", "sittings"] = "intervals"
    rerun: bool = False
    """Whether the folder held an earlier result, to which `changes` and `withdrawn` refer."""
    decisions: Decisions = Decisions()
    """The decisions that were honoured. The page and workbook start from them, so none is lost."""
    formulary: list[FormularyRow] = []
    """The hospital's own rows that the run was given. The workbook starts from them too."""
    unknown_drugs: list[UnknownDrug] = []
    notes: list[str] = []
