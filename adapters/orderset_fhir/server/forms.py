"""The form in which a server takes a search of each type: what it refuses, and what it insists on."""

import threading
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product

from orderset_fhir.client.answers import RefusedError
from orderset_fhir.client.client import Client
from orderset_fhir.server.scope import Filters, Query, Scope

MALFORMED = (400, 422)
UNSUPPORTED = (*MALFORMED, 403, 404, 405, 501)
INCLUDE = "MedicationRequest:medication"
SMALL_PAGE = 100
MOST_PATIENTS_TRIED = 50
MOST_FAILURES = 3
"""After so many searches that no form helped, the fault is taken not to lie in the form."""

_INTENTS = "order original-order instance-order option plan proposal reflex-order filler-order"
_REQUEST = {
    "intent": f"{_INTENTS} directive",
    "status": "active completed revoked on-hold unknown draft entered-in-error",
}
_ENCOUNTER = "in-progress planned cancelled unknown entered-in-error"
CODES = {
    "MedicationRequest": {
        "intent": _INTENTS,
        "status": "active completed stopped cancelled on-hold unknown draft entered-in-error",
    },
    "ServiceRequest": _REQUEST,
    "RequestGroup": _REQUEST,
    "RequestOrchestration": _REQUEST,
    "Encounter": {"status": f"finished arrived triaged onleave {_ENCOUNTER}"},
    "Condition": {"category": "encounter-diagnosis problem-list-item"},
}
"""Every code of each parameter that a server may insist on, with the one that it surely knows first."""
R5_STATUSES = {
    "MedicationRequest": f"{CODES['MedicationRequest']['status']} ended",
    "Encounter": f"completed discharged on-hold discontinued {_ENCOUNTER}",
}


@dataclass(frozen=True)
class Form:
    count: int | None
    include: bool = False
    filtered: bool = True
    parts: tuple[Filters, ...] = ({},)
    """What the server insists on. Each part is a search, and together they find all that it will give."""
    refused: tuple[str, ...] = ()
    """The codes that the parts leave out."""


class Forms:
    """Threads may share it."""

    def __init__(self, client: Client, scope: Scope) -> None:
        self._client, self._scope = client, scope
        self._agreed: dict[str, Form] = {}
        self._failures: Counter[str] = Counter()
        self._lock = threading.Lock()
        self.patient_prefix = ""

    def fullest(self, kind: str) -> Form:
        capabilities = self._client.capabilities
        # Included Medications come again on every page, so batches by id are cheaper where they work.
        by_id = capabilities.searches_by("Medication", "_id") or "Medication" not in self._scope.kinds
        include = kind == "MedicationRequest" and not by_id and capabilities.includes(kind, INCLUDE)
        return Form(self._client.access.page_size, include)

    def of(self, kind: str) -> Form:
        return self._agreed.get(kind) or self.fullest(kind)

    def url(self, query: Query, form: Form, part: Filters | None = None) -> str:
        parameters = {"patient": [self.patient_prefix + query.patient]} if query.patient else {}
        if form.count:
            parameters["_count"] = [str(form.count)]
        if form.filtered:
            parameters |= query.filters
        if form.include:
            parameters["_include"] = [INCLUDE]
        return self._client.url(query.kind, parameters | (part or {}) | self._scope.given(query.kind))

    def mend(self, query: Query, refused: Form) -> bool:
        """Look for a form that the server takes, and say whether the search is worth another try."""
        with self._lock:
            if self.of(query.kind) != refused:
                return True
            if self._failures[query.kind] < MOST_FAILURES and (form := self._negotiated(query)):
                self._agreed[query.kind] = form
                return True
            self._failures[query.kind] += 1
            return False

    def refusal(self, query: Query) -> str | None:
        """Why the server refuses the search in every form; None if it does not."""
        form = self.of(query.kind)
        try:
            page = self._client.page(self.url(query, replace(form, count=1, include=False), form.parts[0]))
        except RefusedError as error:
            if error.status not in UNSUPPORTED:
                raise
            if error.status in MALFORMED and (agreed := self._negotiated(query)):
                self._agreed[query.kind] = agreed
                return None
            return error.said
        errors = [self._client.mask.quote(issue.text, page.url) for issue in page.issues if issue.is_error]
        return f'it said "{errors[0]}"' if errors else None

    def prefix_for(self, patients: Iterable[str]) -> str:
        """Cerner wants a bare id, by which Medplum's router finds nothing: the first spelling that finds."""
        form = replace(self.of("Encounter"), include=False)
        for patient, prefix in product(sorted(patients)[:MOST_PATIENTS_TRIED], ("", "Patient/")):
            if self._found(self._scope.queries(["Encounter"], prefix + patient)[0], form, form.parts[0]):
                return prefix
        return ""

    def _negotiated(self, query: Query) -> Form | None:
        """The filters are given up last, since without them the search asks for more than the job needs."""
        codes = self._codes(query.kind)
        choices = [(), *((name,) for name in codes), *([tuple(codes)] if len(codes) > 1 else [])]
        for filtered, names in product((True, False) if query.filters else (True,), choices):
            plain, sample = Form(None, filtered=filtered), {name: codes[name][:1] for name in names}
            if (found := self._found(query, plain, sample)) is None:
                continue
            taken = {name: self._taken(query, plain, sample, name, codes[name], found) for name in names}
            parts = tuple(
                {name: [value] for name, value in zip(names, values, strict=True)}
                for values in product(*taken.values())
            )
            refused = [
                f"{name} {code}"
                for name in names
                for code in codes[name]
                if code not in ",".join(taken[name]).split(",")
            ]
            return self._enlarged(query, replace(plain, parts=parts, refused=tuple(refused)))
        return None

    def _codes(self, kind: str) -> dict[str, list[str]]:
        codes = dict(CODES.get(kind, {}))
        if self._client.fhir_version == "R5" and kind in R5_STATUSES:
            codes["status"] = R5_STATUSES[kind]
        return {name: each.split() for name, each in codes.items() if name not in self._scope.given(kind)}

    def _taken(
        self, query: Query, form: Form, sample: Filters, name: str, codes: list[str], found: int
    ) -> list[str]:
        """The values to search by: all codes in one where commas are seen to work, else one by one."""
        # The known code goes second, in case the server heeds only the first or the last.
        joined = ",".join([codes[1], codes[0], *codes[2:]])
        if 0 < found <= (self._found(query, form, sample | {name: [joined]}) or 0):
            return [joined]
        known = [c for c in codes[1:] if self._found(query, form, sample | {name: [c]}) is not None]
        return [codes[0], *known]

    def _enlarged(self, query: Query, form: Form) -> Form:
        """With the largest page that the server takes, and with `_include` if it takes that."""
        fullest = self.fullest(query.kind)
        counts = dict.fromkeys((fullest.count, min(self._client.access.page_size, SMALL_PAGE)))
        for count, include in product(counts, dict.fromkeys((fullest.include, False))):
            larger = replace(form, count=count, include=include)
            if self._found(query, larger, form.parts[0]) is not None:
                return larger
        return form

    def _found(self, query: Query, form: Form, part: Filters) -> int | None:
        """How many results the first page has; None if the search is refused."""
        try:
            page = self._client.page(self.url(query, form, part))
        except RefusedError as error:
            if error.status not in UNSUPPORTED:
                raise
            return None
        return None if any(issue.is_error for issue in page.issues) else len(page.ids(query.kind))
