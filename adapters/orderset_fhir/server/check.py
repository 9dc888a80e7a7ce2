"""What a server and the credentials allow. Nothing is written, and no export is started."""

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from orderset_fhir.server.client import Client
from orderset_fhir.server.scope import DATE_PARAMETERS, Query, Scope
from orderset_fhir.server.ways import NAMES, NoWayError, choose_way, probe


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
    patient = None
    if scope.group or scope.listed:
        try:
            patients = scope.patients() or frozenset()
        except InputError as error:
            found.append(("Patients", str(error)))
        else:
            found.append(("Patients", f"{len(patients):,} in the {'Group' if scope.group else 'list'}"))
            patient = min(patients)
    found += [(kind, _searching(client, scope, kind, patient)) for kind in scope.wanted]
    exports = [
        name
        for name, group in (("the whole server", False), ("a Group", True))
        if capabilities.exports(group)
    ]
    found.append(("Bulk Data", f"offered for {' and '.join(exports)}" if exports else "not offered"))
    writable = "update" in capabilities.interactions("PlanDefinition")
    found.append(
        ("Publishing", "offered; not tried" if writable else "not offered; use drafts/ or build.xlsx")
    )
    try:
        way = choose_way(client, scope, settings)
        found.append(("Pull", f"{NAMES[way]} (--pull {way})"))
    except NoWayError as error:
        found.append(("Pull", f"none. {error}"))
    return found


def _searching(client: Client, scope: Scope, kind: str, patient: str | None) -> str:
    if kind not in scope.kinds:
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
