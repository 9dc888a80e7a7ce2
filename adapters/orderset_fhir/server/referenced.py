"""Reading by id what the pulled resources point to: Medications, parent orders, encounters, roles."""

from collections import Counter
from contextlib import suppress
from urllib.parse import quote

from fhir_orderset.errors import InputError
from orderset_fhir.client.answers import UNREADABLE, RefusedError
from orderset_fhir.client.pages import outline
from orderset_fhir.client.transport import PersistentFaultError
from orderset_fhir.server.pull_state import Pull
from orderset_fhir.server.roles import fetch_roles
from orderset_fhir.server.scope import ROLE
from orderset_fhir.server.workers import batches_of

MOST_ROUNDS = 50
TASK = "referenced"


class Referenced:
    def __init__(self, pull: Pull) -> None:
        self._pull = pull
        self._client = pull.client
        self._unbatched = {k for k in pull.scope.kept if not pull.client.capabilities.searches_by(k, "_id")}
        self._failures: list[tuple[str, int | None]] = []
        self._reached: set[str] = set()
        self._roles_barred = False

    def fetch(self) -> None:
        """In rounds, since a mixture points on to its ingredients and an encounter to its parent."""
        asked: set[tuple[str, str]] = set()
        practitioners: set[str] = set()
        for _ in range(MOST_ROUNDS):
            batches = []
            for kind, ids in self._pull.links.take_missing().items():
                if kind in ("Practitioner", ROLE):
                    self._client.mask.add_ids(ids)
                if kind == "Practitioner":
                    practitioners.update(ids)
                elif kind in self._pull.scope.kept:
                    new = [each for each in ids if (kind, each) not in asked]
                    asked.update((kind, each) for each in new)
                    split = [[each] for each in new] if kind in self._unbatched else batches_of(new)
                    batches += [(kind, batch) for batch in split]
            if not batches:
                break
            self._pull.each(batches, self._fetch_batch)
        else:
            self._pull.incomplete(f"References still lead on after {MOST_ROUNDS} steps")
        self._report()
        if self._pull.scope.roles:
            fetch_roles(self._pull, practitioners)

    def _fetch_batch(self, batch: tuple[str, list[str]]) -> None:
        kind, ids = batch
        lacking = set(ids)
        if kind not in self._unbatched and len(ids) > 1:
            with suppress(RefusedError, PersistentFaultError):
                page = self._client.page(
                    self._client.url(kind, {"_id": ",".join(ids), "_count": str(len(ids))})
                )
                found = [
                    each
                    for each in page.resources
                    if each[0].resource_type == kind and str(each[0].id) in lacking
                ]
                self._pull.keep(TASK, {}, found)
                lacking -= {str(head.id) for head, _ in found}
            if len(lacking) == len(ids):
                self._unbatched.add(kind)
            else:
                self._reached.add(kind)
        for each in sorted(lacking):
            if kind == ROLE:
                self._read_role(each)
            else:
                self._read(kind, each)

    def _read_role(self, name: str) -> None:
        """No failure stops the pull, and retries are not waited out for every role in turn."""
        if self._roles_barred:
            self._failures.append((ROLE, None))
            return
        try:
            self._read(ROLE, name)
        except (RefusedError, PersistentFaultError):
            self._failures.append((ROLE, None))
            self._roles_barred = True

    def _read(self, kind: str, name: str) -> None:
        answer = self._client.request("GET", f"{kind}/{quote(name)}", allow=(400, 403, 404, 405, 410))
        with suppress(*UNREADABLE):
            if answer.status == 200 and (head := outline(answer.body)).resource_type == kind:
                self._reached.add(kind)
                self._pull.keep(TASK, {}, [(head, answer.body)])
                return
        self._failures.append((kind, answer.status))

    def _report(self) -> None:
        if ("Medication", 403) in self._failures and "Medication" not in self._reached:
            raise InputError(
                "The server refuses to show the Medications that orders point to (403); grant the client "
                "read access to Medication, or list the type in source.skip."
            )
        for kind, count in Counter(kind for kind, _ in self._failures).items():
            self._pull.note(
                f"The server would not give {count:,} of the {kind} resources that others point to."
            )
