"""Pulling by Bulk Data `$export`: starting a job, collecting its files, and what to do when it fails."""

from dataclasses import dataclass, replace
from functools import partial
from urllib.parse import quote, urlsplit

from fhir_orderset.errors import InputError, ServerError
from fhir_orderset.toolkit import Step, log
from orderset_fhir.client.addresses import origin
from orderset_fhir.client.answers import Answer, RefusedError, issues
from orderset_fhir.client.transport import OUTAGES, PersistentFaultError
from orderset_fhir.server import export_requests
from orderset_fhir.server.export_files import DELETED, Downloads, ExportFile, FilesRefusedError, patience
from orderset_fhir.server.export_job import delete_job, files_of
from orderset_fhir.server.export_requests import ExportRequest
from orderset_fhir.server.forms import MALFORMED, UNSUPPORTED
from orderset_fhir.server.pull_state import IncompleteError, Pull
from orderset_fhir.server.scope import DATE_PARAMETERS

TASK = "export"
MOST_JOBS = 4
TRANSIENT = {"transient", "lock-error", "no-store", "timeout", "throttled"}
"""The issue codes by which a server says to try the same job later."""

Failure = RefusedError | PersistentFaultError


class ExportRefusedError(InputError):
    """The server would not start an export."""


@dataclass(frozen=True, repr=False)
class Job:
    url: str
    request: ExportRequest
    resumed: bool = False


def export(pull: Pull) -> ExportRequest:
    """Returns what the server exported. An earlier run's job is taken up, since Epic allows one at a time."""
    state, scope = pull.states[TASK], pull.scope
    request = export_requests.fullest(pull.client, scope)
    if "job" in state or state.get("done"):
        kinds = state.get("kinds", export_requests.every_type(scope))
        request = ExportRequest(tuple(kinds), state.get("filtered", request.filtered))
    if state.get("done"):
        return request
    job = Job(state["job"], request, resumed=True) if "job" in state else _start(pull, request)
    failures = 0
    while True:
        files, failures = None, failures + 1
        try:
            files = files_of(pull.client, job.url, partial(_answered, pull))
            return _collect(pull, job, files)
        except (RefusedError, PersistentFaultError) as error:
            if files is None:
                _refuse_other_host(pull, job, error)
            if _passes(error, job):
                raise
            request = _instead(pull, job, error, files is None, failures)
        log.warning("The export is gone or has failed; starting another")
        abandon(pull)
        job = _start(pull, request)


def abandon(pull: Pull) -> None:
    """Delete the job, if there is one, so that the next run starts another."""
    if job := pull.states[TASK].get("job"):
        pull.save(TASK, {})
        delete_job(pull.client, job)


def _answered(pull: Pull) -> None:
    """Once a status URL has answered, its later refusal means that the job is gone."""
    if not (state := pull.states[TASK]).get("answered"):
        pull.save(TASK, state | {"answered": True})


def _passes(error: Failure, job: Job) -> bool:
    """Whether the job is worth keeping for the next run."""
    if error.status in OUTAGES or (error.status == 403 and not job.resumed):
        return True
    codes = {issue.code for issue in issues(error.answer.json())} if error.answer else set()
    # A bare 500 does not say that the job has failed, until it has lasted from one run to the next.
    unexplained = isinstance(error, PersistentFaultError) and codes <= {"exception"} and not job.resumed
    return unexplained or bool(codes & TRANSIENT)


def _instead(pull: Pull, job: Job, error: Failure, while_waiting: bool, failures: int) -> ExportRequest:
    """Some servers accept a filter or a type at the start, and fail on it only once the job runs."""
    if failures < MOST_JOBS:
        failed = while_waiting and error.status not in (404, 410)
        if failed and error.answer and (mended := job.request.mended(error.answer.explanation)):
            return mended
        if job.resumed:
            return export_requests.fullest(pull.client, pull.scope)
        # With no reason given, the dates are blamed only once a second job has failed with them.
        if failed and failures > 1 and job.request.filtered:
            return replace(job.request, filtered=False)
    raise ServerError(f"The export failed: {error.said}; run again, or try another --pull.")


def _refuse_other_host(pull: Pull, job: Job, error: Failure) -> None:
    """A status URL elsewhere is first tried on the source, of which it may be only the internal name."""
    unknown = error.status in (200, 400, 401, 403, 404, 405)
    if unknown and not (pull.client.transport.trusts(job.url) or pull.states[TASK].get("answered")):
        place = urlsplit(job.url)
        raise InputError(
            f"The export's status is on another host, {place.hostname}, to which no credentials are sent; "
            f'if it belongs to the server, add "{place.scheme}://{place.netloc}" to source.trusted_hosts '
            "and run again."
        )


def _start(pull: Pull, request: ExportRequest) -> Job:
    client, scope = pull.client, pull.scope
    plainer, tried, first = export_requests.plainer(request, scope), set(), None
    due: ExportRequest | None = request
    while due:
        tried.add(due)
        answer = _kick_off(pull, due)
        if answer.status == 202 and (url := answer.headers.get("Content-Location", "").strip()):
            url = url if origin(url) else client.reach(url, answer.url)
            pull.save(TASK, {"job": url, "filtered": due.filtered, "kinds": due.kinds, "server": client.base})
            _tell_of(pull, due)
            return Job(url, due)
        first = first or answer
        mended = due.mended(answer.explanation) if answer.status in (*MALFORMED, 403, 501) else None
        if mended and mended.kinds != due.kinds:
            mended = replace(mended, filtered=request.filtered)
        if mended and mended not in tried:
            due = mended
        else:
            due = (
                next((each for each in plainer if each not in tried), None)
                if answer.status in MALFORMED
                else None
            )
    assert first
    advice = "check the id given as --group" if scope.group else "many servers export only a --group"
    if first.status == 403:
        advice = "check that the client may export"
    raise ExportRefusedError(str(client.transport.refusal(first, f"{advice}, or try another --pull")))


def _kick_off(pull: Pull, request: ExportRequest) -> Answer:
    group = pull.scope.group
    return pull.client.request(
        "GET",
        f"Group/{quote(group)}/$export" if group else "$export",
        params=request.parameters(pull.scope),
        headers={"Prefer": "respond-async"},
        allow=UNSUPPORTED,
        patience=patience(pull.client.access),
    )


def _tell_of(pull: Pull, request: ExportRequest) -> None:
    scope = pull.scope
    if scope.listed:
        pull.widen("the export holds all patients' records; --pull patients asks only for those listed")
    if not scope.dates:
        return
    dated = [kind for kind in request.kinds if kind in DATE_PARAMETERS]
    if whole := [kind for kind in dated if not (request.filtered and scope.narrows(kind))]:
        pull.widen(
            f"the server does not export {', '.join(whole)} by date, so those of every date are asked for"
        )
    if scope.whole_stays and whole != dated:
        pull.widen(
            "whole stays count, so the export has no last date; a search would follow each stay instead"
        )
    if undated := [kind for kind in request.kinds if kind in scope.beside_orders]:
        log.info("No date narrows %s, so they are exported whole", " or ".join(undated))


def _collect(pull: Pull, job: Job, files: list[ExportFile]) -> ExportRequest:
    wanted = [file for file in files if file.kind in (DELETED, *job.request.kinds, "Medication")]
    outcomes = [file for file in files if file.is_outcome]
    absent = job.request.without(("Encounter", *(file.kind for file in files))).kinds
    try:
        with (
            Step("Downloading the export's files", len(outcomes) + len(wanted)) as step,
            Downloads(pull, absent, job.resumed) as downloads,
        ):

            def fetch(file: ExportFile) -> None:
                downloads.fetch(file)
                step.advance()

            pull.each(outcomes, fetch)
            pull.each(wanted, fetch)
    except IncompleteError:
        abandon(pull)  # This job will always be incomplete.
        raise
    exported = job.request.without(tuple(downloads.failed_types(outcomes)))
    pull.save(TASK, {"done": True, "filtered": exported.filtered, "kinds": exported.kinds})
    delete_job(pull.client, job.url)
    return exported


REFUSALS = (ExportRefusedError, FilesRefusedError)
"""The failures after which searching may still work."""
