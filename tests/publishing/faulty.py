"""A small PlanDefinition server on loopback that misbehaves on request."""

import json
import threading
from contextlib import contextmanager
from copy import deepcopy
from http.server import BaseHTTPRequestHandler, HTTPServer


class Faulty:
    """It ignores every search parameter and If-None-Match, as some real servers do."""

    def __init__(self):
        self.base = ""
        self.release = "4.0.1"
        self.history = []
        """Pairs of an id and a version of it, oldest first. None is a deletion."""
        self.requests = []
        self.alter = lambda plan: plan
        """What storing does to a resource."""
        self.issues = lambda plan: []
        self.fault = lambda method, path, serve: serve()
        """Returns a status and a body, or None to drop the connection."""

    @property
    def plans(self):
        return deepcopy({name: plan for name, plan in dict(self.history).items() if plan})

    @property
    def statuses(self):
        return {name: plan["status"] for name, plan in self.plans.items()}

    def save(self, plan):
        version = str(1 + sum(name == plan["id"] for name, _ in self.history))
        self.history.append((plan["id"], plan | {"meta": plan.get("meta", {}) | {"versionId": version}}))

    def edit(self, name, **changes):
        self.save(self.plans[name] | changes)

    def delete(self, name):
        self.history.append((name, None))

    def on_next_write(self, fault):
        """Meet the next PUT with `fault(serve)`."""
        waiting = [fault]
        self.fault = lambda method, _, serve: waiting.pop()(serve) if method == "PUT" and waiting else serve()

    def serve(self, method, path, headers, body):
        name = path.partition("?")[0].removeprefix("/PlanDefinition").strip("/")
        if name == "metadata":
            rest = [{"resource": [{"type": "PlanDefinition", "interaction": [{"code": "history-type"}]}]}]
            return 200, {"resourceType": "CapabilityStatement", "fhirVersion": self.release, "rest": rest}
        if name == "$validate":
            return 200, outcome(*self.issues(body))
        if name in ("", "_history"):
            found = [plan for _, plan in reversed(self.history)] if name else self.plans.values()
            entries = [{"resource": plan} if plan else {} for plan in found]
            return 200, {"resourceType": "Bundle", "total": len(entries), "entry": entries}
        held = self.plans.get(name)
        if method == "GET":
            return (200, held) if held else (410 if name in dict(self.history) else 404, outcome("absent"))
        if "If-Match" in headers and (not held or headers["If-Match"] != f'W/"{held["meta"]["versionId"]}"'):
            return 412, outcome("stale")
        self.save(self.alter(body))
        return 200, self.plans[name]


def outcome(*errors):
    issues = [{"severity": "error", "code": "invalid", "diagnostics": text} for text in errors]
    return {"resourceType": "OperationOutcome", "issue": [*issues, {"severity": "warning", "code": "value"}]}


@contextmanager
def running():
    faulty = Faulty()

    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
            faulty.requests.append((self.command, self.path, dict(self.headers)))
            call = (self.command, self.path)
            if answer := faulty.fault(*call, lambda: faulty.serve(*call, self.headers, body)):
                text = json.dumps(answer[1]).encode()
                self.send_response(answer[0])
                self.send_header("Content-Length", str(len(text)))
                self.end_headers()
                self.wfile.write(text)

        do_GET = do_PUT = do_POST = respond  # noqa: N815

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        faulty.base = f"http://127.0.0.1:{server.server_port}"
        try:
            yield faulty
        finally:
            server.shutdown()
