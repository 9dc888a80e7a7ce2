"""What to do with each draft, decided afresh from what the server holds at that moment."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from fhir_orderset.plugins import Outcome
from fhir_orderset.toolkit import log
from orderset_fhir.plans.draft import Draft
from orderset_fhir.plans.draft_stamp import stamp_of
from orderset_fhir.plans.elements import Json, child, objects, put
from orderset_fhir.plans.releases import Release
from orderset_fhir.publishing.read_back import vouched_for, write_and_read_back
from orderset_fhir.publishing.server_copy import ServerCopy
from orderset_fhir.publishing.store import ConflictError, RejectedError, Store

MOST_CONFLICTS = 3

Verdict = tuple[Outcome, Json | None]
"""What is to happen, and what to write for it."""


@dataclass(frozen=True)
class Publisher:
    """It keeps no state but what is on the server, so a run that is killed at any point can be repeated."""

    store: Store
    release: Release
    dry_run: bool

    def offer(self, draft: Draft, name: str) -> Outcome:
        plan = draft.resource(self.release, under=name)

        def judge(copy: ServerCopy | None) -> Verdict:
            outcome = Outcome(name, draft.title, "created")
            if copy is None:
                return outcome, self._validated(plan, draft)
            if objection := copy.objection(self.store.job):
                return replace(outcome, action="left alone", detail=objection), None
            if copy.status == "draft" and copy.stamp.proposed == stamp_of(plan).proposed:
                return replace(outcome, action="unchanged"), None
            detail = "proposed again" if copy.status == "retired" else ""
            outcome = replace(outcome, action="updated", detail=detail)
            return outcome, self._validated(_with_labels(plan, copy.plan), draft)

        return self._settle(name, judge)

    def withdraw(self, earlier: ServerCopy) -> Outcome:
        def judge(copy: ServerCopy | None) -> Verdict:
            copy = copy or replace(earlier, deleted=True)
            outcome = Outcome(earlier.id, earlier.title, "retired", "no longer proposed")
            if objection := copy.objection(self.store.job):
                return replace(
                    outcome, action="left alone", detail=f"no longer proposed, but {objection}"
                ), None
            if copy.status == "retired":
                return replace(outcome, action="unchanged"), None
            return outcome, vouched_for(copy.plan | {"status": "retired"}, stamp_source=copy.plan)

        return self._settle(earlier.id, judge)

    def _settle(self, name: str, judge: Callable[[ServerCopy | None], Verdict]) -> Outcome:
        tried = None
        for _ in range(MOST_CONFLICTS):
            copy = self.store.read(name)
            outcome, plan = judge(copy)
            if plan is None or self.dry_run:
                # A conflict with our own write, whose answer was lost, is that write's success.
                return tried if tried and outcome.action == "unchanged" else outcome
            try:
                write_and_read_back(self.store, plan, copy)
            except ConflictError:
                tried = outcome
            else:
                return outcome
        raise RejectedError(f"met a conflict on each of {MOST_CONFLICTS} writes")

    def _validated(self, plan: Json, draft: Draft) -> Json:
        errors = [] if self.dry_run else self.store.errors(plan)
        if not errors:
            return plan
        # A revision keeps what it does not edit, so it is only held to be no worse than its predecessor.
        original = draft.original(self.release)
        if original is None or len(self.store.errors(original)) < len(errors):
            raise RejectedError(f'fails the server\'s $validate ("{errors[0]}")')
        log.warning("The revision of %s fails $validate, as the set itself does: %s", draft.title, errors[0])
        return plan


def _with_labels(plan: Json, earlier: Json) -> Json:
    """Tags and security labels are no edit, but an update would wipe them on some servers."""
    meta = dict(child(plan, "meta"))
    for key in ("tag", "security"):
        labels = objects(child(earlier, "meta"), key) + objects(meta, key)
        put(meta, key, list({(each.get("system"), each.get("code")): each for each in labels}.values()))
    return plan | {"meta": meta}
