"""Whether a pull goes by search, patient by patient, or by export."""

from typing import Literal

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from orderset_fhir.client.answers import RefusedError
from orderset_fhir.client.client import Client
from orderset_fhir.server.scope import Query, Scope
from orderset_fhir.server.searches import UNSUPPORTED

PullMode = Literal["search", "patients", "export"]

NAMES: dict[PullMode, str] = {
    "search": "type-level search",
    "patients": "patient-by-patient search",
    "export": "Bulk Data export",
}


class NoPullModeError(InputError):
    """The server can be reached, and orders cannot be pulled from it with these options."""


def choose_mode(client: Client, scope: Scope, settings: Settings) -> PullMode:
    if "Encounter" not in scope.kinds or not scope.orders:
        raise NoPullModeError(
            f"{client.base} does not offer Encounter with MedicationRequest or ServiceRequest, "
            "so it has no orders to pull."
        )
    if settings.pull == "patients" and not (scope.group or scope.listed):
        raise NoPullModeError("--pull patients needs the patients; give --group or --patients.")
    if settings.pull != "auto":
        return settings.pull
    if scope.group or scope.listed:
        return "export" if scope.group and client.capabilities.exports(group=True) else "patients"
    # A CapabilityStatement does not say that a search needs a patient, so only trying one can tell.
    refusals = (probe(client, Query(kind, {})) for kind in (*scope.orders, "Encounter"))
    if (refusal := next(filter(None, refusals), None)) is None:
        return "search"
    if client.capabilities.exports(group=False):
        return "export"
    raise NoPullModeError(
        f"The server refuses a search across patients ({refusal}) and offers no export of them all; "
        "give --group or --patients, or check the client's rights."
    )


def probe(client: Client, query: Query) -> str | None:
    """Why the server refuses a search for one resource of the type; None if it does not."""
    plain = {"patient": query.patient} if query.patient else {}
    try:
        try:
            page = client.page(client.url(query.kind, {**plain, "_count": "1"}))
        except RefusedError as error:
            if error.status != 400:
                raise
            page = client.page(client.url(query.kind, plain))
    except RefusedError as error:
        if error.status not in UNSUPPORTED:
            raise
        return error.said
    errors = [client.mask.quote(issue.text, page.url) for issue in page.issues if issue.is_error]
    return f'it said "{errors[0]}"' if errors else None
