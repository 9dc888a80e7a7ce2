"""PlanDefinitions in and out: a hospital's current order sets, and our drafts."""

from orderset_fhir.plans.current import current_sets
from orderset_fhir.plans.drafter import PlanDrafter

__all__ = ["PlanDrafter", "current_sets"]
