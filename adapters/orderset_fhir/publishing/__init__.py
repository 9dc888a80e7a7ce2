"""Publishing drafts to a FHIR server, safely enough to repeat unattended."""

from orderset_fhir.publishing.target import ServerTarget

__all__ = ["ServerTarget"]
