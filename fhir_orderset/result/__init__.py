"""The content of `result.json`: aggregates only, and all that the page, workbook and drafts show.

Workloads and savings are in the profile's unit, summed over all demands; `share` and `held_out`
figures are fractions. A count of patients below `min_patients` is None, as is any share made from it.
The saving of a line, a set or a cue is 0 where it would give such a count away.
"""

from fhir_orderset.result.clinicians import ClinicianGroup, GroupSaving
from fhir_orderset.result.cohorts import FORMAT, Cohort, Result
from fhir_orderset.result.current import (
    AuditedLine,
    AuditedSet,
    Current,
    Edit,
    Finding,
    RevisedSet,
    Revision,
    UnmatchedLine,
)
from fhir_orderset.result.decisions import Decisions, LineDecision, SetDecision
from fhir_orderset.result.follow_up import (
    BeforeAfter,
    Figure,
    FollowedCohort,
    FollowedSet,
    FollowUp,
    PreTicked,
    StaleLine,
)
from fhir_orderset.result.formulary import FormularyRow, UnknownDrug
from fhir_orderset.result.input import (
    DataCheck,
    EncounterCount,
    Input,
    ManyNames,
    Month,
    Request,
    Share,
    TypeCount,
)
from fhir_orderset.result.lines import CommonDosage, Flag, HeldBack, Line, NoDosage
from fhir_orderset.result.plan import LibrarySet, Plan, PlanPoint, PlanStep
from fhir_orderset.result.sets import Change, Cue, Marker, ProposedSet
from fhir_orderset.result.workloads import (
    OPEN_END,
    Cued,
    Effort,
    Estimate,
    Gap,
    HeldOut,
    Interval,
    SetCount,
    Terms,
    Usage,
)

__all__ = [
    "FORMAT",
    "OPEN_END",
    "AuditedLine",
    "AuditedSet",
    "BeforeAfter",
    "Change",
    "ClinicianGroup",
    "Cohort",
    "CommonDosage",
    "Cue",
    "Cued",
    "Current",
    "DataCheck",
    "Decisions",
    "Edit",
    "Effort",
    "EncounterCount",
    "Estimate",
    "Figure",
    "Finding",
    "Flag",
    "FollowUp",
    "FollowedCohort",
    "FollowedSet",
    "FormularyRow",
    "Gap",
    "GroupSaving",
    "HeldBack",
    "HeldOut",
    "Input",
    "Interval",
    "LibrarySet",
    "Line",
    "LineDecision",
    "ManyNames",
    "Marker",
    "Month",
    "NoDosage",
    "Plan",
    "PlanPoint",
    "PlanStep",
    "PreTicked",
    "ProposedSet",
    "Request",
    "Result",
    "RevisedSet",
    "Revision",
    "SetCount",
    "SetDecision",
    "Share",
    "StaleLine",
    "Terms",
    "TypeCount",
    "UnknownDrug",
    "UnmatchedLine",
    "Usage",
]
