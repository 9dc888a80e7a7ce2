"""A FHIR server as the place to publish to."""

from collections.abc import Callable, Mapping
from functools import partial

from fhir_orderset.errors import InputError, ServerError
from fhir_orderset.plugins import Outcome
from fhir_orderset.result import Result
from fhir_orderset.settings import Settings
from fhir_orderset.toolkit import Step, log
from orderset_fhir.client.addresses import is_web_address
from orderset_fhir.client.client import Client
from orderset_fhir.plans.draft_stamp import Stamp
from orderset_fhir.plans.drafter import drafts
from orderset_fhir.plans.elements import verbatim
from orderset_fhir.publishing.pairing import server_ids
from orderset_fhir.publishing.publisher import Publisher
from orderset_fhir.publishing.server_copy import ServerCopy
from orderset_fhir.publishing.store import RejectedError, Store


class ServerTarget:
    """Publishes a result's drafts as PlanDefinitions, and retires the job's drafts that it lacks."""

    def accepts(self, location: str) -> bool:
        return is_web_address(location)

    def publish(self, result: Result, location: str, settings: Settings) -> list[Outcome]:
        with Client(location, settings.target, "target") as client:
            store = Store(client, verbatim(result.job))
            publisher = Publisher(store, "R5" if client.fhir_version == "R5" else "R4", settings.dry_run)
            if not client.capabilities.serves("PlanDefinition"):
                raise InputError(
                    f"{client.base} does not serve PlanDefinition; publish to another server, or build "
                    "the sets from build.xlsx."
                )
            proposed = list(drafts(result, settings))
            ids, on_server = _survey(store, [draft.stamp for draft in proposed])
            offers = {ids[draft.id]: partial(publisher.offer, draft, ids[draft.id]) for draft in proposed}
            outcomes = _each("Publishing drafts", offers)
            # Last, so that a run that fails never leaves reviewers with fewer drafts than they had.
            stale = [
                each
                for name, each in sorted(on_server.items())
                if name not in offers and each.status == "draft"
            ]
            withdrawals = {each.id: partial(publisher.withdraw, each) for each in stale}
            return outcomes + _each("Retiring drafts that are no longer proposed", withdrawals)


def _survey(store: Store, stamps: list[Stamp]) -> tuple[dict[str, str], dict[str, ServerCopy]]:
    """The id under which to publish each set, and what the job already has on the server."""
    on_server = store.drafts()
    for each in on_server.values():
        _ = each.stamp  # Refuses a newer format before anything is written.
    # A search misses what was deleted, and on some servers what was written a moment ago.
    on_server |= {
        found.id: found for stamp in stamps if stamp.set not in on_server and (found := store.read(stamp.set))
    }
    ids = server_ids(stamps, on_server)
    if not on_server.keys() >= set(ids.values()):
        on_server |= store.vanished(on_server)
        ids = server_ids(stamps, on_server)
    return ids, on_server


def _each(title: str, tasks: Mapping[str, Callable[[], Outcome]]) -> list[Outcome]:
    """One draft that the server rejects does not hold back the others."""
    if not tasks:
        return []
    outcomes, failures = [], []
    with Step(title, len(tasks)) as step:
        for name, task in tasks.items():
            try:
                outcomes.append(task())
            except RejectedError as error:
                failures.append(f"PlanDefinition/{name} {error}")
            step.advance()
    for failure in failures[1:]:
        log.error("%s", failure)
    if failures:
        raise ServerError(
            f"{failures[0]}; {len(outcomes)} of {len(tasks)} drafts are in order, so have the server's "
            "administrator look into it and publish again."
        )
    return outcomes
