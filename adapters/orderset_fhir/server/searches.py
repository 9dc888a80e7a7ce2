"""Pulling by search: of whole types, or patient by patient."""

from collections import Counter
from collections.abc import Iterable

from fhir_orderset.errors import InputError
from fhir_orderset.toolkit import Step
from orderset_fhir.client.answers import RefusedError
from orderset_fhir.client.paging import CutShortError, Search
from orderset_fhir.server.pull_state import Pull
from orderset_fhir.server.scope import Query

MALFORMED = (400, 422)
UNSUPPORTED = (*MALFORMED, 403, 404, 405, 501)


class Searches:
    def __init__(self, pull: Pull) -> None:
        self._pull = pull
        self._scope = pull.scope
        self._form: Counter[str] = Counter()
        """By type, which of a query's URLs the server last accepted."""

    def whole_types(self) -> None:
        scope, searches_by = self._scope, self._pull.client.capabilities.searches_by
        # These types have no date to narrow them by, and a hospital's whole history of them is vast.
        later = [kind for kind in scope.beside_orders if scope.dates and searches_by(kind, "patient")]
        first = [kind for kind in (*scope.orders, "Encounter", *scope.beside_orders) if kind not in later]
        self._pull.each(scope.queries(first), self.run)
        if None in self._pull.links.patients:
            self._pull.each(scope.queries(later), self.run)
        elif later:
            self._for_each("diagnoses", filter(None, self._pull.links.patients), later)

    def patient_by_patient(self, patients: frozenset[str]) -> None:
        self._for_each("encounters", patients, ["Encounter"])
        seen = self._pull.links.patients
        if self._scope.dates and None not in seen:
            patients &= seen
        self._for_each("orders", patients, [*self._scope.orders, *self._scope.beside_orders])

    def order_sets(self) -> None:
        for kind in ("PlanDefinition", "ActivityDefinition"):
            if kind in self._scope.kinds and (kind == "PlanDefinition" or self._pull.links.needs_activities):
                self._pull.each(self._scope.queries([kind]), self.run)

    def run(self, query: Query) -> None:
        urls = self._scope.urls(query)
        task = urls[0]
        if self._pull.states[task].get("done"):
            return
        for form in range(self._form[query.kind], len(urls)):
            try:
                self._page_through(task, urls[form], query)
            except RefusedError as error:
                if error.status in MALFORMED and urls[form] != urls[-1]:
                    continue
                self._do_without(query, error)
                return
            except CutShortError as error:
                self._pull.incomplete(str(error))
            self._form[query.kind] = form
            self._pull.keep(task, {"done": True})
            return

    def _for_each(self, what: str, patients: Iterable[str], kinds: list[str]) -> None:
        queries = [query for patient in sorted(patients) for query in self._scope.queries(kinds, patient)]
        with Step(f"Searching for each patient's {what}", len(queries)) as step:

            def run(query: Query) -> None:
                self.run(query)
                step.advance()

            self._pull.each(queries, run)

    def _page_through(self, task: str, url: str, query: Query) -> None:
        pull = self._pull
        search = Search(query.kind, url, counted=query.patient is None)
        if (state := pull.states.pop(task, {})).get("next"):
            search.url, search.next, search.total = state["url"], state["next"], state["total"]
            search.ids = pull.found[task]
        for page in search.pages(pull.client):
            pull.heed(page.issues, f"the search for {query.kind}", page.url)
            state = {
                "url": search.url,
                "next": search.next,
                "total": search.total,
                "ids": page.ids(query.kind),
            }
            pull.keep(task, state if search.next else {}, page.resources, query.patient)

    def _do_without(self, query: Query, error: RefusedError) -> None:
        kind = query.kind
        if error.status not in UNSUPPORTED:
            raise error
        if not self._scope.is_required(kind):
            self._pull.note(f"The server refused a search for {kind} ({error.status}), so some are missing.")
            return
        if query.patient and self._pull.client.access.allow_incomplete:
            self._pull.incomplete(f"The server refused a search for a patient's {kind} ({error.status})")
            return
        advice = [f"grant the client read access to {kind}"] if error.status == 403 else []
        if query.patient:
            advice += ["check the patients' ids", "set source.allow_incomplete to pass over such patients"]
        elif error.status != 403:
            advice.append("if it searches only by patient, give --group or --patients with --pull patients")
        if kind not in ("Encounter", "ActivityDefinition"):
            advice.append("list the type in source.skip")
        raise InputError(f"{error.said}; {', or '.join(advice)}.")
