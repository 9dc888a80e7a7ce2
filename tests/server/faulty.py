"""A small FHIR server on loopback that a test can make misbehave."""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlencode

PAGE = 50
DATES = {"Encounter": "date", "MedicationRequest": "authoredon", "ServiceRequest": "authored"}
TYPES = [*DATES, "Condition", "RequestGroup", "Medication", "PlanDefinition", "ActivityDefinition", "Group"]
TYPES += ["PractitionerRole"]


@dataclass
class Request:
    method: str
    target: str
    headers: object
    body: bytes

    def __post_init__(self):
        path, _, query = self.target.partition("?")
        self.path = unquote(path).removeprefix("/fhir").strip("/")
        self.query = parse_qs(query)

    def is_page(self, kind, later=None):
        """Whether it asks for a page of a pull's search: a later one, the first one, or any."""
        probing = "_summary" in self.query or self.query.get("_count") == ["1"]
        return self.path == kind and not probing and later in (None, "offset" in self.query)


@dataclass
class Reply:
    body: object = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut: bool = False
    """Close the connection half way through the body."""
    sized: bool = True


def outcome(text, severity="error", code="processing"):
    issue = {"severity": severity, "code": code, "diagnostics": text}
    return {"resourceType": "OperationOutcome", "issue": [issue]}


class FaultyServer:
    """Behaves well until `fault` is set: a function of a request that gives a Reply, or None to behave."""

    def __init__(self, resources=(), tls=None):
        self.resources = list(resources)
        self.fault = lambda request: None
        self.requests = []
        self.types = list(TYPES)
        self.parameters = {"_id", "patient", "practitioner", "status", "intent", *DATES.values()}
        self.ignored = set()
        self.exports = ["system", "group"]
        self.version = "4.0.1"
        self.jobs = []
        self.first_wait = 18000
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._http.fhir = self
        self._http.handle_error = lambda *_: None  # Clients hang up on it by design.
        if tls:
            self._http.socket = tls.wrap_socket(
                self._http.socket, server_side=True, do_handshake_on_connect=False
            )
        self.origin = f"{'https' if tls else 'http'}://127.0.0.1:{self._http.server_port}"
        self.url = f"{self.origin}/fhir"
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._http.shutdown()
        self._http.server_close()

    def fail(self, when, reply, times=1):
        """Give `reply`, or what it makes of the sound one, to the first few requests that `when` picks."""
        left, earlier = list(range(times)), self.fault

        def fault(request):
            if when(request) and left:
                left.pop()
                return reply(self.behave(request)) if callable(reply) else reply
            return earlier(request)

        self.fault = fault

    def asked(self, path, method="GET"):
        return [request for request in self.requests if (request.method, request.path) == (method, path)]

    def of(self, kind):
        return [each for each in self.resources if each["resourceType"] == kind]

    def behave(self, request):
        kind, _, name = request.path.partition("/")
        if kind == "metadata":
            return Reply(self._statement())
        if request.path.endswith("$export"):
            self.jobs.append({"types": request.query["_type"][0].split(","), "polls": 0})
            return Reply(status=202, headers={"Content-Location": f"{self.url}/jobs/{len(self.jobs) - 1}"})
        if kind == "jobs":
            return Reply(status=202) if request.method == "DELETE" else self._status(self.jobs[int(name)])
        if kind == "files":
            return Reply(b"".join(json.dumps(each).encode() + b"\n" for each in self.of(name)))
        if kind in self.types and not name:
            return Reply(self._search(kind, request.query))
        found = [each for each in self.of(kind) if each["id"] == name]
        return Reply(found[0]) if found else Reply(outcome(f"{request.path} is not known"), 404)

    def _statement(self):
        export = [{"name": "export"}]
        resources = [
            {
                "type": kind,
                "interaction": [{"code": "read"}, {"code": "search-type"}],
                "searchParam": [{"name": name} for name in self.parameters],
                "searchInclude": ["*"],
                "operation": export if kind == "Group" and "group" in self.exports else [],
            }
            for kind in self.types
        ]
        rest = {"mode": "server", "resource": resources, "operation": export * ("system" in self.exports)}
        return {"resourceType": "CapabilityStatement", "fhirVersion": self.version, "rest": [rest]}

    def _status(self, job):
        job["polls"] += 1
        if job["polls"] == 1:
            return Reply(status=202, headers={"Retry-After": self.first_wait})
        output = [
            {"type": kind, "url": f"{self.url}/files/{kind}", "count": len(self.of(kind))}
            for kind in job["types"]
        ]
        return Reply({"requiresAccessToken": True, "output": output, "error": []})

    def _search(self, kind, query):
        found = self.of(kind)
        for name in query.keys() & self.parameters - self.ignored:
            found = [each for each in found if all(_matches(each, name, value) for value in query[name])]
        bundle = {"resourceType": "Bundle", "type": "searchset"}
        if "_summary" in query:
            return bundle | {"total": len(found)}
        start, size = int(query.get("offset", [0])[0]), min(PAGE, int(query.get("_count", [PAGE])[0]))
        page = found[start : start + size]
        if "_include" in query.keys() - self.ignored:
            named = {each.get("medicationReference", {}).get("reference") for each in page}
            page += [each for each in self.of("Medication") if f"Medication/{each['id']}" in named]
        following = f"{self.url}/{kind}?{urlencode({**query, 'offset': start + size}, doseq=True)}"
        links = [{"relation": "next", "url": following}] if start + size < len(found) else []
        return bundle | {"link": links, "entry": [{"resource": each} for each in page]}


def rewrite_manifest(server, files=None, **changes):
    def rewrite(reply):
        if reply.status != 200:
            return reply
        output = [
            each | {"url": each["url"].replace(server.url, files or server.url)}
            for each in reply.body["output"]
        ]
        return Reply(reply.body | {"output": output} | changes)

    server.fail(lambda request: request.path.startswith("jobs/"), rewrite, 99)


def _matches(resource, name, value):
    if name == "_id":
        return resource["id"] in value.split(",")
    if name == "patient":
        return resource["subject"]["reference"] == f"Patient/{value}"
    if name == "practitioner":
        return resource["practitioner"]["reference"] in value.split(",")
    if name in ("status", "intent"):
        return resource.get(name) in value.split(",")
    if name.endswith(":missing"):
        return "authoredOn" not in resource
    period = resource.get("period") or dict.fromkeys(("start", "end"), resource.get("authoredOn"))
    if not period["start"]:
        return False
    return period.get("end", "9") >= value[2:] if value.startswith("ge") else period["start"] < value[2:]


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def answer(self):
        fhir, size = self.server.fhir, int(self.headers.get("Content-Length", 0))
        request = Request(self.command, self.path, self.headers, self.rfile.read(size))
        request.certificate = getattr(self.connection, "getpeercert", lambda: None)()
        fhir.requests.append(request)
        reply = fhir.fault(request) or fhir.behave(request)
        # Indented, as many servers send it.
        body = reply.body if isinstance(reply.body, bytes) else json.dumps(reply.body, indent=1).encode()
        self.close_connection = reply.cut or not reply.sized
        self.send_response(reply.status)
        for name, value in {
            **reply.headers,
            **({"Content-Length": len(body)} if reply.sized else {}),
        }.items():
            self.send_header(name, str(value))
        with suppress(OSError):
            self.end_headers()
            self.wfile.write(body[: len(body) // 2] if reply.cut else body)

    do_GET = do_POST = do_PUT = do_DELETE = answer  # noqa: N815

    def log_message(self, *_):
        pass
