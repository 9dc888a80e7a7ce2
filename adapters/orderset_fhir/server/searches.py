"""Pulling by search: of whole types, or patient by patient."""

from collections.abc import Iterable
from dataclasses import replace

from fhir_orderset.errors import InputError
from fhir_orderset.toolkit import Step, log
from orderset_fhir.client.answers import RefusedError
from orderset_fhir.client.paging import CutShortError, Search
from orderset_fhir.server.forms import MALFORMED, UNSUPPORTED, Form
from orderset_fhir.server.pull_state import Pull
from orderset_fhir.server.scope import DATE_PARAMETERS, PLAN_STATUSES, Query

SPELLING = "spelling of patients"


class Searches:
    def __init__(self, pull: Pull) -> None:
        self._pull = pull
        self._scope = pull.scope
        self._forms = pull.forms
        self._forms.patient_prefix = pull.states[SPELLING].get("prefix", "")

    def whole_types(self) -> None:
        scope, searches_by = self._scope, self._pull.client.capabilities.searches_by
        if self._pull.patients:
            self._pull.widen("a type-level search asks for all patients' records; --pull patients does not")
        # These types have no date to narrow them by, and a hospital's whole history of them is vast.
        later = [kind for kind in scope.beside_orders if scope.dates and searches_by(kind, "patient")]
        first = [kind for kind in (*scope.orders, "Encounter", *scope.beside_orders) if kind not in later]
        self._pull.each(scope.queries(first), self.run)
        self.for_those_seen("diagnoses", scope.queries(later))

    def patient_by_patient(self, patients: frozenset[str]) -> None:
        scope = self._scope
        self._for_each("encounters", patients, scope.queries(["Encounter"]))
        seen = self._pull.links.patients
        if not seen and self.settle_spelling(patients):
            self._for_each("encounters", patients, scope.queries(["Encounter"]))
        self._pull.save(SPELLING, {"prefix": self._forms.patient_prefix})
        if scope.dates and None not in seen:
            patients &= seen
        self._for_each("orders", patients, scope.queries([*scope.orders, *scope.beside_orders]))

    def for_those_seen(self, what: str, queries: list[Query]) -> None:
        """For each patient of the encounters that are held, or for all where some have no id."""
        seen = self._pull.links.patients
        if queries:
            self.settle_spelling(filter(None, seen))
        if None not in seen:
            self._for_each(what, filter(None, seen), queries)
        elif self._pull.patients:
            self._for_each(what, self._pull.patients, queries)
        elif queries:
            if self._scope.dates or self._scope.group:
                self._pull.widen(f"some encounters name no patient's id, so everyone's {what} are asked for")
            self._pull.each(queries, self.run)

    def settle_spelling(self, patients: Iterable[str]) -> bool:
        """Find out, once, how the server wants a patient named. True unless it is by the bare id."""
        if "prefix" not in self._pull.states[SPELLING]:
            self._forms.patient_prefix = self._forms.prefix_for(patients)
            self._pull.save(SPELLING, {"prefix": self._forms.patient_prefix})
        return bool(self._forms.patient_prefix)

    def run(self, query: Query) -> None:
        forms = self._forms
        task = forms.url(query, forms.fullest(query.kind))
        if self._pull.states[task].get("done"):
            return
        for mended in (False, True):
            form = forms.of(query.kind)
            try:
                self._tell_of(query, form)
                for part in form.parts:
                    self._page_through(
                        f"{task} {part}" if part else task, forms.url(query, form, part), query
                    )
            except RefusedError as error:
                if error.status in MALFORMED and not mended and forms.mend(query, form):
                    continue
                self._do_without(query, error)
                return
            self._pull.keep(task, {"done": True})
            return

    def narrowed(self, kind: str) -> bool:
        """Whether searches of the type keep to the window."""
        return bool(self._scope.dates) and self._scope.narrows(kind) and self._forms.of(kind).filtered

    def _tell_of(self, query: Query, form: Form) -> None:
        """Where the search finds more than the job needs, or may find less."""
        kind, pull = query.kind, self._pull
        if self._scope.dates and kind in DATE_PARAMETERS and not self.narrowed(kind):
            pull.widen(f"the server does not search {kind} by date, so those of every date are asked for")
        elif self._scope.dates and kind in self._scope.beside_orders and not query.patient:
            pull.widen(f"{kind} is asked for with no limit of date or patient")
        if form.refused:
            pull.note(
                f"The server will not search for {kind} with {', '.join(form.refused)}; none such is read."
            )
        if given := self._scope.given(kind):
            pull.note(f"{kind} was pulled only for the {' and '.join(given)} given in source.parameters.")

    def _for_each(self, what: str, patients: Iterable[str], each: list[Query]) -> None:
        queries = [replace(query, patient=patient) for patient in sorted(patients) for query in each]
        if not queries:
            return
        if self._scope.dates and (undated := [q.kind for q in each if q.kind in self._scope.beside_orders]):
            log.info("No date narrows %s, so each patient's are asked for whole", " or ".join(undated))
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
        try:
            for page in search.pages(pull.client):
                pull.heed(page.issues, f"the search for {query.kind}", page.url)
                pull.own_names.learn(page.first_address)
                state = {
                    "url": search.url,
                    "next": search.next,
                    "total": search.total,
                    "ids": page.ids(query.kind),
                }
                found = page.resources
                if query.kind == "PlanDefinition":
                    found = [each for each in found if each[0].status in PLAN_STATUSES]
                pull.keep(task, state if search.next else {}, found, query.patient)
        except CutShortError as error:
            pull.incomplete(str(error))

    def _do_without(self, query: Query, error: RefusedError) -> None:
        kind = query.kind
        if error.status not in UNSUPPORTED:
            raise error
        if query.optional or not self._scope.is_required(kind):
            self._pull.note(
                f"The server refused a search for {kind} ({error.status}), so some may be missing."
            )
            return
        if query.patient and self._pull.client.access.allow_incomplete:
            self._pull.incomplete(f"The server refused a search for a patient's {kind} ({error.status})")
            return
        advice = [f"grant the client read access to {kind}"] if error.status == 403 else []
        if query.patient:
            advice += ["check the patients' ids", "set source.allow_incomplete to pass over such patients"]
        elif error.status != 403:
            advice.append("if it searches only by patient, give --group or --patients with --pull patients")
        if error.status in MALFORMED:
            advice.append("give a parameter that it insists on in source.parameters")
        if kind not in ("Encounter", "ActivityDefinition"):
            advice.append(f"list {kind} in source.skip")
        raise InputError(f"{error.said}; {', or '.join(advice)}.")
