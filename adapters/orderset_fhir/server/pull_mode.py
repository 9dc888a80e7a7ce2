"""Whether a pull goes by search, patient by patient, or by export."""

from typing import Literal

from fhir_orderset.errors import InputError
from orderset_fhir.client.client import Client
from orderset_fhir.server.forms import Forms
from orderset_fhir.server.scope import Scope

PullMode = Literal["search", "patients", "export"]

NAMES: dict[PullMode, str] = {
    "search": "type-level search",
    "patients": "patient-by-patient search",
    "export": "Bulk Data export",
}


class NoPullModeError(InputError):
    """The server can be reached, and orders cannot be pulled from it with these options."""


def choose_mode(client: Client, scope: Scope, forms: Forms) -> PullMode:
    settings = scope.settings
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
    refusals = map(forms.refusal, scope.queries([*scope.orders, "Encounter"]))
    if (refusal := next(filter(None, refusals), None)) is None:
        return "search"
    if client.capabilities.exports(group=False):
        return "export"
    raise NoPullModeError(
        f"The server refuses a search across patients ({refusal}) and offers no export of them all; "
        "give --group or --patients, or check the client's rights."
    )
