"""The Authorization header: none, a bearer token, basic, or a token that is fetched and renewed."""

import base64
import math
import threading
import time
from functools import cached_property
from typing import Any
from urllib.parse import quote_plus, urlencode

from fhir_orderset.errors import InputError
from fhir_orderset.toolkit import log
from orderset_fhir.client.access import HEADER_VALUE
from orderset_fhir.client.addresses import origin
from orderset_fhir.client.answers import RefusedError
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
}


class SignIn:
    """Threads may share it: one renews the token while the others wait."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._access = transport.access
        self._secret = next(iter(self._access.secrets_given), None)
        self._lock = threading.Lock()
        self._header: str | None = None
        self._renew_at = -math.inf
        self.name = NAMES[self._secret]
        self.granted: str | None = None
        """The scopes of the latest token, where the server names them."""
        if self._secret == "private_key":
            from orderset_fhir.client.assertions import Signer  # cryptography is slow to import

            self._signer = Signer(self._access)
            self.name += f" ({self._signer.algorithm})"
        scheme, host, _ = origin(transport.base) or ("", "", 0)
        if self._secret and scheme == "http" and host not in ("localhost", "127.0.0.1", "::1"):
            log.warning("The %s's credentials travel unencrypted; use an https URL.", self._access.role)

    def header(self, refused: str | None = None) -> str | None:
        """The header to send. If it is the one just `refused`, a new one is sought first."""
        with self._lock:
            if time.monotonic() >= self._renew_at or (refused and refused == self._header):
                asked_at = time.monotonic()
                self._header, seconds = self._fresh()
                self._renew_at = asked_at + seconds * RENEW_AT
            return self._header

    def _fresh(self) -> tuple[str | None, float]:
        if self._secret is None:
            return None, math.inf
        if self._secret == "password":
            return self._basic(str(self._access.username), self._read_secret()), math.inf
        if self._secret == "token":
            return self._bearer(self._read_secret().removeprefix("Bearer ")), math.inf
        grant = self._grant()
        self.granted = grant["scope"] if isinstance(grant.get("scope"), str) else None
        life = str(grant.get("expires_in", ""))
        return self._bearer(grant["access_token"]), float(life) if life.isdecimal() else 300

    def _grant(self) -> dict[str, Any]:
        url, authorization = self._token_url(), None
        form = {"grant_type": "client_credentials"}
        if scope := self._scope():
            form["scope"] = scope
        if self._secret == "client_secret":
            client, secret = str(self._access.client_id), self._read_secret()
            methods = str(self._discovery.get("token_endpoint_auth_methods_supported"))
            if "client_secret_post" in methods and "client_secret_basic" not in methods:
                form |= {"client_id": client, "client_secret": secret}
            else:
                authorization = self._basic(quote_plus(client), quote_plus(secret))

        def body() -> bytes:
            if self._secret == "private_key":
                form.update(client_assertion_type=JWT_BEARER, client_assertion=self._signer.assertion(url))
            return urlencode(form).encode()

        headers = {"Accept": "application/json", "Content-Type": "application/x-www-form-urlencoded"}
        call = Call("POST", url, headers, body, authorization, allow=(400, 401, 403, 404, 405))
        answer = self._transport.send(call, self._transport.answer)
        if answer.status >= 400 or not isinstance(answer.json().get("access_token"), str):
            advice = f"check client_id, the secret or key, scope and token_url in [{self._access.role}]"
            # Not a RefusedError, which a pull may take as the refusal of one search.
            raise InputError(f"Signing in failed: {self._transport.refusal(answer, advice)}")
        return answer.json()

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
        if self._secret == "client_secret" and elsewhere and not self._access.token_url:
            raise InputError(
                f"The server names a token endpoint on another host, {self._transport.mask.url(url)}; "
                f"to send the client secret there, give that URL as {role}.token_url."
            )
        return url

    def _scope(self) -> str:
        """Plain OAuth servers refuse SMART's scopes, so only a SMART server is asked for them unbidden."""
        if self._access.scope is not None or not (self._secret == "private_key" or self._discovery):
            return self._access.scope or ""
        second = "permission-v2" in str(self._discovery.get("capabilities"))
        if self._access.role == "target":
            rights = ["crus"] if second else ["read", "write"]
            return " ".join(f"system/PlanDefinition.{right}" for right in rights)
        return "system/*.rs" if second else "system/*.read"

    @cached_property
    def _discovery(self) -> dict[str, Any]:
        url = f"{self._transport.base}/.well-known/smart-configuration"
        try:
            call = Call("GET", url, {"Accept": "application/json"})
            return self._transport.send(call, self._transport.answer).json()
        except RefusedError:
            return {}

    def _read_secret(self) -> str:
        assert self._secret
        secret = self._access.secret(self._secret)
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
