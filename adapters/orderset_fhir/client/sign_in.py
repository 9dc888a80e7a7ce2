"""Signing in: with nothing, a token, a password, a token that is fetched and renewed, or a signature."""

import base64
import math
import threading
import time
from collections.abc import Collection
from functools import cached_property
from typing import Any
from urllib.parse import quote_plus, urlencode

from fhir_orderset.errors import InputError
from fhir_orderset.toolkit import log
from orderset_fhir.client.access import HEADER_VALUE, Secret
from orderset_fhir.client.addresses import origin
from orderset_fhir.client.answers import Answer, RefusedError
from orderset_fhir.client.aws import AwsSigner
from orderset_fhir.client.scopes import scope_requests
from orderset_fhir.client.token_command import printed_token
from orderset_fhir.client.transport import Call, Transport

JWT_BEARER = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
RENEW_AT = 0.8
"""The share of a token's life after which it is replaced."""
NAMES = {
    None: "none",
    "token": "bearer token",
    "password": "basic",
    "client_secret": "OAuth client credentials",
    "private_key": "SMART Backend Services",
    "token_command": "token from a command",
    "aws_region": "AWS Signature Version 4",
}


class SignIn:
    """Threads may share it: one renews the token while the others wait."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._access = transport.access
        self._way = self._access.way
        self._lock = threading.Lock()
        self._header: str | None = None
        self._renew_at = -math.inf
        self.name = NAMES[self._way]
        self._reads: list[str] = []
        self._accepted: str | None = None
        self.sign = AwsSigner(self._access, transport.mask).sign if self._way == "aws_region" else None
        self.granted: str | None = None
        """The scopes of the latest token, where the server names them."""
        if self._way == "private_key":
            from orderset_fhir.client.assertions import Signer  # cryptography is slow to import

            self._signer = Signer(self._access)
            self.name += f" ({self._signer.algorithm})"
        if self._access.client_cert_file:
            self.name = f"{self.name}, with a client certificate" if self._way else "client certificate"
        scheme, host, _ = origin(transport.base) or ("", "", 0)
        if self._way and scheme == "http" and host not in ("localhost", "127.0.0.1", "::1"):
            log.warning("The %s's credentials travel unencrypted; use an https URL.", self._access.role)

    def will_read(self, kinds: Collection[str]) -> None:
        """Name the types to ask scopes for. A token that was not asked for all of them is replaced."""
        with self._lock:
            if self._access.client_id and self._access.scope is None and set(kinds) - set(self._reads):
                self._renew_at = -math.inf
            self._reads = list(kinds)

    def header(self, refused: str | None = None) -> str | None:
        """The header to send. If it is the one just `refused`, a new one is sought first."""
        with self._lock:
            if time.monotonic() >= self._renew_at or (refused and refused == self._header):
                asked_at = time.monotonic()
                self._header, seconds = self._fresh()
                self._renew_at = asked_at + seconds * RENEW_AT
            return self._header

    def _fresh(self) -> tuple[str | None, float]:
        if self._way is None:
            return None, math.inf
        if self._way == "password":
            return self._basic(str(self._access.username), self._read("password")), math.inf
        if self._way == "token":
            return self._bearer(self._read("token").removeprefix("Bearer ")), math.inf
        if self._way == "token_command":
            token, seconds = printed_token(self._access)
            return self._bearer(token), max(seconds, 1)
        grant = self._grant()
        self.granted = grant["scope"] if isinstance(grant.get("scope"), str) else None
        life = str(grant.get("expires_in", ""))
        return self._bearer(grant["access_token"]), float(life) if life.isdecimal() else 300

    def _grant(self) -> dict[str, Any]:
        url, refusals = self._token_url(), []
        self._transport.show_certificate_to(url)
        scopes = self._scopes()
        for scope in sorted(scopes, key=lambda scope: scope != self._accepted):
            answer = self._ask(url, scope)
            if answer.status < 400 and isinstance(answer.json().get("access_token"), str):
                self._accepted = scope
                return answer.json()
            refusals.append(answer)
            if "scope" not in answer.explanation.lower():
                break
        advice = f"check client_id, the secret or key, scope and token_url in [{self._access.role}]"
        # Not a RefusedError, which a pull may take as the refusal of one search.
        raise InputError(f"Signing in failed: {self._transport.refusal(refusals[0], advice)}")

    def _ask(self, url: str, scope: str) -> Answer:
        form, authorization = {"grant_type": "client_credentials"}, None
        if scope:
            form["scope"] = scope
        if self._way == "client_secret":
            client, secret = str(self._access.client_id), self._read("client_secret")
            methods = str(self._discovery.get("token_endpoint_auth_methods_supported"))
            if "client_secret_post" in methods and "client_secret_basic" not in methods:
                form |= {"client_id": client, "client_secret": secret}
            else:
                authorization = self._basic(quote_plus(client), quote_plus(secret))

        def body() -> bytes:
            if self._way == "private_key":
                form.update(client_assertion_type=JWT_BEARER, client_assertion=self._signer.assertion(url))
            return urlencode(form).encode()

        headers = {"Accept": "application/json", "Content-Type": "application/x-www-form-urlencoded"}
        call = Call("POST", url, headers, body, authorization, allow=(400, 401, 403, 404, 405))
        return self._transport.send(call, self._transport.answer)

    def _token_url(self) -> str:
        role = self._access.role
        url = self._access.token_url or self._discovery.get("token_endpoint")
        if not isinstance(url, str) or origin(url) is None:
            raise InputError(
                f"Found no usable token endpoint, in the config or in the server's "
                f".well-known/smart-configuration; give its URL as {role}.token_url."
            )
        # An assertion is good only at the endpoint that it names; a client secret is good anywhere.
        elsewhere = origin(url) != origin(self._transport.base)
        if self._way == "client_secret" and elsewhere and not self._access.token_url:
            raise InputError(
                f"The server names a token endpoint on another host, {self._transport.mask.url(url)}; "
                f"to send the client secret there, give that URL as {role}.token_url."
            )
        return url

    def _scopes(self) -> list[str]:
        """Plain OAuth servers refuse SMART's scopes, so only a SMART server is asked for them unbidden."""
        if self._access.scope is not None or not (self._way == "private_key" or self._discovery):
            return [self._access.scope or ""]
        writes = ["PlanDefinition"] if self._access.role == "target" else []
        return scope_requests(self._discovery, self._reads, writes)

    @cached_property
    def _discovery(self) -> dict[str, Any]:
        url = f"{self._transport.base}/.well-known/smart-configuration"
        try:
            call = Call("GET", url, {"Accept": "application/json"})
            return self._transport.send(call, self._transport.answer).json()
        except RefusedError:
            return {}

    def _read(self, name: Secret) -> str:
        secret = self._access.secret(name)
        self._transport.mask.add_secret(secret)
        return secret

    def _basic(self, user: str, password: str) -> str:
        encoded = base64.b64encode(f"{user}:{password}".encode()).decode()
        self._transport.mask.add_secret(encoded)
        return f"Basic {encoded}"

    def _bearer(self, token: str) -> str:
        if not HEADER_VALUE.fullmatch(token):
            raise InputError(f"The {self._access.role}'s token is not one line of ASCII.")
        self._transport.mask.add_secret(token)
        return f"Bearer {token}"
