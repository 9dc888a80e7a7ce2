"""From each cohort's demand to the result: solving, deciding, naming and gathering the evidence."""

from fhir_orderset.proposal.assembly import propose, propose_each
from fhir_orderset.proposal.options import ProposalOptions

__all__ = ["ProposalOptions", "propose", "propose_each"]
