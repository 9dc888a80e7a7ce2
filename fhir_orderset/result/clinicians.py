"""What the sets save each group of clinicians."""

from pydantic import BaseModel

from fhir_orderset.result.workloads import Estimate


class GroupSaving(BaseModel):
    before: float
    """The workload with no sets or, for a plan, with the current sets."""
    workload: float
    saving: float
    """As a share of `before`."""
    held_out: Estimate | None = None


class ClinicianGroup(BaseModel):
    """At least `min_patients` patients and three clinicians. A cohort's groups add up to the cohort."""

    name: str
    """A role, a group of the config, or `other` for all that are too small to name or have no known role."""
    roles: list[str] = []
    """For a group of the config, the roles that it lists."""
    clinicians: int | None
    """None where `other` holds only orders that name no clinician."""
    patients: int
    demands: int
    profile: str
    coefficients: dict[str, float]
    cued: GroupSaving
    best_use: GroupSaving
    plan: GroupSaving | None = None
    """The whole plan against the current sets, cued."""
