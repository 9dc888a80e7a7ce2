"""A PlanDefinition as the server holds it."""

from dataclasses import dataclass
from functools import cached_property

from orderset_fhir.plans.draft_stamp import Stamp, is_untouched, job_of, stamp_of
from orderset_fhir.plans.elements import Json, string


@dataclass(frozen=True)
class ServerCopy:
    id: str
    plan: Json
    """For a deleted one, its last version if the server still shows that, and otherwise empty."""
    version: str = ""
    deleted: bool = False

    @cached_property
    def stamp(self) -> Stamp:
        return stamp_of(self.plan)

    @property
    def status(self) -> str:
        return "deleted" if self.deleted else string(self.plan, "status")

    @property
    def title(self) -> str:
        return string(self.plan, "title") or self.id

    def objection(self, job: str) -> str | None:
        """Why the job may not write to it. None for a draft of its own that is still as it left it."""
        if self.deleted:
            return "someone has deleted it"
        if job_of(self.plan) != job:
            return "the resource under its id does not bear this job's stamp"
        if is_untouched(self.plan):
            return None
        verb = {"active": "activated", "retired": "retired"}.get(self.status, "edited")
        return f"someone has {verb} it"
