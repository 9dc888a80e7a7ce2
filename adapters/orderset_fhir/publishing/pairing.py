"""Which resource on the server each draft continues, so that reviewers follow one id from week to week."""

from collections.abc import Mapping

from fhir_orderset.lineage import successors
from orderset_fhir.plans.mark import Mark, digest, job_of
from orderset_fhir.publishing.held import Held


def server_ids(marks: list[Mark], held: Mapping[str, Held]) -> dict[str, str]:
    """For each set of the result, the id to publish under: one in `held`, or else a free one."""
    ids = {mark.set: mark.set for mark in marks if mark.set in held and not _is_spent(held[mark.set], mark)}
    for cohort in dict.fromkeys(mark.cohort for mark in marks):
        ours = [mark for mark in marks if mark.cohort == cohort]
        job = ours[0].job
        earlier = [h for _, h in sorted(held.items()) if job_of(h.plan) == job and h.mark.cohort == cohort]
        # A person's copy of a draft bears the same mark, so the untouched one comes first.
        earlier.sort(key=lambda each: each.objection(job) is not None)
        for mark in ours:
            for each in earlier:
                if each.id not in ids.values() and _continues(each, mark):
                    ids.setdefault(mark.set, each.id)
        # What reviewers have before them is continued before anything is brought back.
        shelved = {h.id for h in earlier if h.deleted or (h.status == "retired" and not h.objection(job))}
        for candidates in ([h for h in earlier if h.id not in shelved], earlier):
            old = {h.id: set(h.mark.items.split()) for h in candidates if h.id not in ids.values()}
            ids |= successors(old, {m.set: set(m.items.split()) for m in ours if m.set not in ids})
    return {mark.set: ids.get(mark.set) or _free_id(mark, held) for mark in marks}


def _continues(held: Held, mark: Mark) -> bool:
    if mark.revises:
        return held.mark.revises == mark.revises and not _is_spent(held, mark)
    return held.mark.set == mark.set


def _is_spent(held: Held, mark: Mark) -> bool:
    """Whether it is a revision that people have settled, of an earlier version than `mark` revises."""
    if job_of(held.plan) != mark.job or (held.mark.revises, held.mark.basis) == (mark.revises, mark.basis):
        return False
    return held.status != "draft" and held.objection(mark.job) is not None


def _free_id(mark: Mark, held: Mapping[str, Held]) -> str:
    return f"{mark.set[:55]}-{digest(mark.basis, 8)}" if mark.set in held else mark.set
