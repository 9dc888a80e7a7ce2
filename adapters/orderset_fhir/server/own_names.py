"""The base URLs by which a server means itself. An absolute reference under any other is another server's."""

import re
from typing import Any

from orderset_fhir.client.addresses import is_web_address
from orderset_fhir.client.pages import Resource, outline
from orderset_fhir.server.links import LITERAL

ABSOLUTE = re.compile(rb'("reference"\s*:\s*")\s*((?i:https?):[^"]*)')
PREFIX = re.compile(r"^https?://([^/]*?)(?::(?:80|443))?(?=/|$)", re.IGNORECASE)


class OwnNames:
    """Behind a proxy, a server calls itself by a name that is not the configured one."""

    def __init__(self, *bases: str) -> None:
        self._names = set(map(_name, filter(None, bases)))

    def learn(self, address: Any) -> None:
        """From the URL of a resource that this server holds."""
        if isinstance(address, str) and is_web_address(address) and (literal := LITERAL.search(address)):
            self._names.add(_name(address[: literal.start()]))

    def made_relative(self, resource: Resource) -> Resource:
        """The resource with its references to this server relative, so that files of it need no base."""
        head, text = resource
        if not ABSOLUTE.search(text):
            return resource
        # An export shows no `fullUrl`, and its patients are its own.
        self.learn(head.subject.get("reference") if isinstance(head.subject, dict) else None)
        relative = ABSOLUTE.sub(self._relative, text)
        # A line that could not be decoded is left to the reader.
        return resource if relative == text or head.id is None else (outline(relative), relative)

    def _relative(self, found: re.Match[bytes]) -> bytes:
        address = found[2].replace(rb"\/", b"/").decode(errors="replace").strip()
        if (literal := LITERAL.search(address)) and _name(address[: literal.start()]) in self._names:
            return found[1] + address[literal.start() + 1 :].encode()
        return found[0]


def _name(base: str) -> str:
    """Without the scheme and its default port, which a proxy changes."""
    return PREFIX.sub(lambda found: found[1].lower(), base.strip()).rstrip("/")
