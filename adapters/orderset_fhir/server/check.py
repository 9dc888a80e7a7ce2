"""What a server and the credentials allow. Nothing is written, and no export is started."""

from collections.abc import Iterator

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from orderset_fhir.client.client import Client
from orderset_fhir.server.forms import Forms
from orderset_fhir.server.pull_mode import NAMES, NoPullModeError, choose_mode
from orderset_fhir.server.scope import DATE_PARAMETERS, Scope


def findings(client: Client, settings: Settings) -> list[tuple[str, str]]:
    scope, capabilities = Scope(client, settings), client.capabilities
    forms = Forms(client, scope)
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
        found += _pulling(client, scope, forms)
    else:
        found.append(("PlanDefinition", _searching(client, scope, forms, "PlanDefinition", None)))
    writable = "update" in capabilities.interactions("PlanDefinition")
    return [
        *found,
        ("Publishing", "offered; not tried" if writable else "not offered; use drafts/ or build.xlsx"),
    ]


def _pulling(client: Client, scope: Scope, forms: Forms) -> Iterator[tuple[str, str]]:
    patient = None
    try:
        if patients := scope.patients():
            yield "Patients", f"{len(patients):,} in the {'Group' if scope.group else 'list'}"
            patient = min(patients)
    except InputError as error:
        yield "Patients", str(error)
    for kind in (*scope.wanted, *scope.roles):
        yield kind, _searching(client, scope, forms, kind, patient)
    levels = (("the whole server", False), ("a Group", True))
    exports = [name for name, group in levels if client.capabilities.exports(group)]
    yield "Bulk Data", f"offered for {' and '.join(exports)}" if exports else "not offered"
    try:
        mode = choose_mode(client, scope, forms)
        yield "Pull", f"{NAMES[mode]} (--pull {mode})"
    except NoPullModeError as error:
        yield "Pull", f"none. {error}"


def _searching(client: Client, scope: Scope, forms: Forms, kind: str, patient: str | None) -> str:
    if not client.capabilities.serves(kind):
        return "not offered"
    if kind == "Medication" and "search-type" not in client.capabilities.interactions(kind):
        return "read by id"
    # Where the job names its patients, nobody else's records are asked for.
    patient = patient if kind in (*DATE_PARAMETERS, *scope.beside_orders) else None
    if refusal := forms.refusal(scope.queries([kind], patient)[0]):
        return f"search refused: {refusal}"
    form = forms.of(kind)
    words = ["can be searched by patient" if patient else "can be searched"]
    if form.parts[0]:
        words.append(f"only with {' and '.join(form.parts[0])}")
    if kind in DATE_PARAMETERS:
        words.append("narrowed by date" if scope.narrows(kind) and form.filtered else "not narrowed by date")
    return ", ".join(words)
