"""The drafts of a result."""

import json
from collections.abc import Iterator

from fhir_orderset.result import Result
from fhir_orderset.settings import Settings
from orderset_fhir.plans.draft import Draft
from orderset_fhir.plans.elements import plain
from orderset_fhir.plans.proposal import Proposal
from orderset_fhir.plans.revision import Revision


class PlanDrafter:
    """Writes a draft PlanDefinition for each proposed set and each revised one."""

    def draft(self, result: Result, settings: Settings) -> dict[str, bytes]:
        plans = {draft.id: draft.resource(settings.fhir_version) for draft in drafts(result, settings)}
        return {
            f"{name}.json": f"{json.dumps(plan, indent=2, ensure_ascii=False)}\n".encode(errors="replace")
            for name, plan in plans.items()
        }


def drafts(result: Result, settings: Settings) -> Iterator[Draft]:
    for cohort in result.cohorts:
        origin = (result, cohort, settings.canonical_base)
        for proposed in cohort.sets:
            yield Proposal(proposed.id, plain(proposed.title) or proposed.id, *origin, proposed)
        if cohort.revision is None:
            continue
        audits = {audit.id: audit for audit in cohort.current.sets}
        for revised in cohort.revision.sets:
            edits = [edit for edit in cohort.revision.edits if edit.set == revised.id]
            title = plain(revised.title) or revised.id
            yield Revision(revised.id, title, *origin, revised, audits[revised.predecessor], edits)
