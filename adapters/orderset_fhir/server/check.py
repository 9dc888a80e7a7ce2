"""What a server and the credentials allow. Nothing is written, and no export is started."""

from collections.abc import Iterator

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from orderset_fhir.client.client import Client
from orderset_fhir.server.pull_mode import NAMES, NoPullModeError, choose_mode, probe
from orderset_fhir.server.scope import DATE_PARAMETERS, Query, Scope


def findings(client: Client, settings: Settings) -> list[tuple[str, str]]:
    scope, capabilities = Scope(client, settings), client.capabilities
    found = [
        (
            "Server",
            " ".join(filter(None, [client.base, capabilities.software and f"({capabilities.software})"])),
        ),
        ("FHIR version", f"{client.fhir_version} ({capabilities.release})"),
        ("Sign-in", client.sign_in.name),
    ]
    if client.sign_in.granted:
        found.append(("Scopes granted", client.sign_in.granted))
    if client.access.role == "source":
        found += _pulling(client, scope, settings)
    else:
        found.append(("PlanDefinition", _searching(client, scope, "PlanDefinition", None)))
    writable = "update" in capabilities.interactions("PlanDefinition")
    return [
        *found,
        ("Publishing", "offered; not tried" if writable else "not offered; use drafts/ or build.xlsx"),
    ]


def _pulling(client: Client, scope: Scope, settings: Settings) -> Iterator[tuple[str, str]]:
    patient = None
    try:
        if patients := scope.patients():
            yield "Patients", f"{len(patients):,} in the {'Group' if scope.group else 'list'}"
            patient = min(patients)
    except InputError as error:
        yield "Patients", str(error)
    for kind in scope.wanted:
        yield kind, _searching(client, scope, kind, patient)
    levels = (("the whole server", False), ("a Group", True))
    exports = [name for name, group in levels if client.capabilities.exports(group)]
    yield "Bulk Data", f"offered for {' and '.join(exports)}" if exports else "not offered"
    try:
        mode = choose_mode(client, scope, settings)
        yield "Pull", f"{NAMES[mode]} (--pull {mode})"
    except NoPullModeError as error:
        yield "Pull", f"none. {error}"


def _searching(client: Client, scope: Scope, kind: str, patient: str | None) -> str:
    if not client.capabilities.serves(kind):
        return "not offered"
    if kind == "Medication" and "search-type" not in client.capabilities.interactions(kind):
        return "read by id"
    narrowing = ""
    if kind in DATE_PARAMETERS:
        narrowing = ", narrowed by date" if scope.narrows(kind) else ", not narrowed by date"
    if (refusal := probe(client, Query(kind, {}))) is None:
        return f"can be searched{narrowing}"
    if patient and kind in (*DATE_PARAMETERS, *scope.beside_orders):
        refusal = probe(client, Query(kind, {}, patient))
    return f"search refused: {refusal}" if refusal else f"can be searched by patient{narrowing}"
