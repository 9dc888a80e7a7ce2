"""PlanDefinitions in and out: a hospital's current order sets, and our drafts."""

from orderset_fhir.plans.current import current_sets

__all__ = ["current_sets"]
