"""Which resource on the server each draft continues, so that reviewers follow one id from week to week."""

from collections.abc import Mapping

from fhir_orderset.toolkit import successors
from orderset_fhir.plans.draft_stamp import Stamp, digest, job_of
from orderset_fhir.publishing.server_copy import ServerCopy


def server_ids(stamps: list[Stamp], on_server: Mapping[str, ServerCopy]) -> dict[str, str]:
    """For each set of the result, the id to publish under: one in `on_server`, or else a free one."""
    ids = {
        stamp.set: stamp.set
        for stamp in stamps
        if stamp.set in on_server and not _is_spent(on_server[stamp.set], stamp)
    }
    for cohort in dict.fromkeys(stamp.cohort for stamp in stamps):
        ours = [stamp for stamp in stamps if stamp.cohort == cohort]
        job = ours[0].job
        earlier = [
            h for _, h in sorted(on_server.items()) if job_of(h.plan) == job and h.stamp.cohort == cohort
        ]
        # A person's copy of a draft bears the same stamp, so the untouched one comes first.
        earlier.sort(key=lambda each: each.objection(job) is not None)
        for stamp in ours:
            for each in earlier:
                if each.id not in ids.values() and _continues(each, stamp):
                    ids.setdefault(stamp.set, each.id)
        # What reviewers have before them is continued before anything is brought back.
        shelved = {h.id for h in earlier if h.deleted or (h.status == "retired" and not h.objection(job))}
        for candidates in ([h for h in earlier if h.id not in shelved], earlier):
            old = {h.id: set(h.stamp.items.split()) for h in candidates if h.id not in ids.values()}
            ids |= successors(old, {m.set: set(m.items.split()) for m in ours if m.set not in ids})
    return {stamp.set: ids.get(stamp.set) or _free_id(stamp, on_server) for stamp in stamps}


def _continues(copy: ServerCopy, stamp: Stamp) -> bool:
    if stamp.revises:
        return copy.stamp.revises == stamp.revises and not _is_spent(copy, stamp)
    return copy.stamp.set == stamp.set


def _is_spent(copy: ServerCopy, stamp: Stamp) -> bool:
    """Whether it is a revision that people have settled, of an earlier version than `stamp` revises."""
    if job_of(copy.plan) != stamp.job or (copy.stamp.revises, copy.stamp.basis) == (
        stamp.revises,
        stamp.basis,
    ):
        return False
    return copy.status != "draft" and copy.objection(stamp.job) is not None


def _free_id(stamp: Stamp, on_server: Mapping[str, ServerCopy]) -> str:
    return f"{stamp.set[:55]}-{digest(stamp.basis, 8)}" if stamp.set in on_server else stamp.set
