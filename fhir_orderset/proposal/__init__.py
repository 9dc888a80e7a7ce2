"""From each cohort's demand to the result: solving, deciding, naming and gathering the evidence."""

from fhir_orderset.proposal.assembly import propose, propose_each

__all__ = ["propose", "propose_each"]
