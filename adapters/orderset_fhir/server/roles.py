"""The PractitionerRoles of the Practitioners who ordered. Practitioners themselves are never read."""

from contextlib import suppress

from orderset_fhir.client.answers import RefusedError
from orderset_fhir.client.paging import CutShortError, Search
from orderset_fhir.client.transport import PersistentFaultError
from orderset_fhir.server.links import id_in
from orderset_fhir.server.pull_state import Pull
from orderset_fhir.server.scope import ROLE
from orderset_fhir.server.workers import batches_of

TASK = "roles"
FAILURES = (RefusedError, PersistentFaultError, CutShortError)


def fetch_roles(pull: Pull, practitioners: set[str]) -> None:
    """The sets do not depend on them, so any failure is a note."""
    if not practitioners or pull.states[TASK].get("done"):
        return
    search = _RoleSearch(pull, practitioners)
    try:
        if not search.finds_none():
            first, *others = batches_of([f"Practitioner/{each}" for each in sorted(practitioners)])
            search.batch(first)
            pull.each(others, search.batch)
    except FAILURES as error:
        cause = f" ({status})" if (status := getattr(error, "status", None)) else ""
        pull.note(f"The server would not give the clinicians' {ROLE}s{cause}, so some orders have no role.")
    pull.keep(TASK, {"done": True})


class _RoleSearch:
    def __init__(self, pull: Pull, practitioners: set[str]) -> None:
        self._pull = pull
        self._practitioners = practitioners
        self._commas_work = False
        self._has_all = False

    def finds_none(self) -> bool:
        """One request can spare one for each clinician."""
        with suppress(RefusedError):
            page = self._pull.client.page(self._pull.client.url(ROLE, {"_count": "1"}))
            return not (page.resources or page.next)
        return False

    def batch(self, references: list[str]) -> None:
        """Together where the server is seen to take a list, else one by one."""
        if len(references) > 1:
            with suppress(RefusedError):
                found = self._search(references)
                self._commas_work |= found > 1
                if self._commas_work:
                    return
        for reference in references:
            self._search([reference])

    def _search(self, references: list[str]) -> int:
        """For how many practitioners roles came."""
        if self._has_all:
            return 0
        pull, found = self._pull, set()
        url = pull.client.url(ROLE, {"practitioner": ",".join(references), "_count": "100"})
        for page in Search(ROLE, url, counted=False).pages(pull.client):
            roles = [
                (id_in(head.practitioner, "Practitioner"), (head, text))
                for head, text in page.resources
                if head.resource_type == ROLE
            ]
            found |= {whose for whose, _ in roles if whose}
            pull.keep(TASK, {}, [role for whose, role in roles if whose in self._practitioners])
        # A server that ignores the parameter has just given every role.
        self._has_all |= any(f"Practitioner/{whose}" not in references for whose in found)
        return len(found)
