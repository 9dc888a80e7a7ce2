"""One HTTP exchange, carried through redirects and retries, within the limit on size."""

import codecs
import random
import re
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import TypeVar
from urllib.parse import urljoin

import requests

from fhir_orderset.errors import InputError, ServerError
from fhir_orderset.toolkit import log
from orderset_fhir.client.access import Access
from orderset_fhir.client.addresses import origin
from orderset_fhir.client.answers import Answer, RefusedError
from orderset_fhir.client.connections import Connections
from orderset_fhir.client.masking import Mask

T = TypeVar("T")
Sign = Callable[[str, str, Mapping[str, str], bytes | None], tuple[str, dict[str, str]]]

FHIR_JSON = "application/fhir+json"
CHUNK_BYTES = 1 << 18
MOST_REDIRECTS = 5
PASSING_STATUSES = {408, 425, 429, *range(500, 600)} - {501, 505}
CERTIFICATE_ALERT = re.compile(r"ALERT_(\w*CERTIFICATE|UNKNOWN_CA|ACCESS_DENIED)")
"""How OpenSSL reports that the other side did not accept us."""
OUTAGES = (None, 401, 429, 502, 503, 504)
"""The statuses that say nothing about whether the thing asked for still exists."""


class PassingFaultError(Exception):
    """A fault that another try may not meet. Its message is already masked."""

    def __init__(self, cause: str, answer: Answer | None = None) -> None:
        super().__init__(cause)
        self.answer = answer


class PersistentFaultError(ServerError):
    """A fault that outlasted the retries; `status` is that of the last answer, if there was one."""

    def __init__(self, said: str, answer: Answer | None = None) -> None:
        super().__init__(f"{said}; run again when the server is well.")
        self.said = said
        self.answer = answer
        self.status = answer.status if answer else None


class StoppedError(Exception):
    """Ends a worker's task once the client is closed."""


@dataclass(frozen=True, repr=False)
class Call:
    method: str
    url: str
    headers: Mapping[str, str] = field(default_factory=dict)
    body: Callable[[], bytes] | None = None
    """Called for each try, since a signed assertion may be sent only once."""
    authorization: str | None = None
    """Sent to the origin of `url`, and after a redirect to no other but a trusted host."""
    allow: Collection[int] = ()
    """The statuses besides 2xx that the caller handles."""
    sign: Sign | None = None
    """In place of `authorization`, where each request has a signature of its own."""
    patience: float = 0
    """The longest Retry-After to honour, where that is above `max_wait`."""


class Transport:
    """Threads may share it. When the server asks one of them to wait, all do."""

    def __init__(self, base: str, access: Access) -> None:
        self.base = base
        self.access = access
        self.mask = Mask(base)
        self.stopped = threading.Event()
        self._extra_headers = access.extra_headers()
        for value in self._extra_headers.values():
            self.mask.add_secret(value)
        self._trusted = set(map(origin, (base, *access.trusted_hosts)))
        self._connections = Connections(access)
        self._connections.shown_certificate |= self._trusted
        self._quiet_until = 0.0

    def close(self) -> None:
        self.stopped.set()
        self._connections.close()

    def trusts(self, url: str) -> bool:
        """Whether the credentials may go there."""
        return origin(url) in self._trusted

    def show_certificate_to(self, url: str) -> None:
        self._connections.shown_certificate.add(origin(url))

    def sleep(self, seconds: float) -> None:
        if self.stopped.wait(max(seconds, 0)):
            raise StoppedError

    def send(self, call: Call, read: Callable[[Call, requests.Response], T]) -> T:
        """What `read` makes of an acceptable response. It may raise PassingFaultError for another try."""
        place, role = f"{call.method} {self.mask.url(call.url)}", self.access.role
        capped = False
        for tries in count(1):
            self.sleep(self._quiet_until - time.monotonic())
            try:
                return self._try(call, read)
            except PassingFaultError as fault:
                cause, answer = str(fault), fault.answer
            asked = (answer.retry_after if answer else None) or 0
            cap = max(self.access.max_wait, asked if asked <= call.patience else 0)
            if asked > cap:
                cause += f" and asked for a wait of {asked:,.0f} s, above {role}.max_wait"
            if tries > self.access.retries or (capped and asked > cap):
                break
            capped = asked > cap
            wait = min(cap, max(asked, 2.0 ** (tries - 2) * random.uniform(0.75, 1.25)))
            log.warning("%s %s; trying again in %.1f s", place, cause, wait)
            if asked:
                self._quiet_until = max(self._quiet_until, time.monotonic() + wait)
            self.sleep(wait)
        raise PersistentFaultError(f"{place} {cause}, on try {tries}", answer)

    def answer(self, call: Call, response: requests.Response) -> Answer:
        body = b"".join(self.chunks(call, response, "max_response_mb")).removeprefix(codecs.BOM_UTF8)
        return Answer(call.method, call.url, response.status_code, response.headers, body)

    def chunks(self, call: Call, response: requests.Response, limit: str) -> Iterator[bytes]:
        """The decompressed body, up to the size that the option named `limit` sets."""
        size = 0
        for chunk in response.iter_content(CHUNK_BYTES):
            self.sleep(0)
            size += len(chunk)
            self.check_size(call, size, limit)
            yield chunk

    def check_size(self, call: Call, size: int, limit: str) -> None:
        most = getattr(self.access, limit)
        if size > most * (1e9 if limit.endswith("gb") else 1e6):
            raise ServerError(
                f"{call.method} {self.mask.url(call.url)} sent more than {most:g} {limit[-2:].upper()} "
                f"once decompressed; raise {self.access.role}.{limit} if that is expected."
            )

    def said(self, answer: Answer) -> str:
        """`answered 502 ("Bad Gateway")`, masked."""
        words = self.mask.quote(answer.explanation, answer.url)
        return f"answered {answer.status}" + (f' ("{words}")' if words else "")

    def refusal(self, answer: Answer, advice: str = "") -> RefusedError:
        if not advice and answer.status in (401, 403):
            advice = f"check the credentials and their scopes in [{self.access.role}]"
        message = f"{answer.method} {self.mask.url(answer.url)} {self.said(answer)}"
        return RefusedError(f"{message}; {advice}." if advice else f"{message}.", answer, message)

    def _try(self, call: Call, read: Callable[[Call, requests.Response], T]) -> T:
        try:
            with self._follow(call) as response:
                if 200 <= response.status_code < 300 or response.status_code in call.allow:
                    return read(call, response)
                answer = self.answer(call, response)
        except requests.RequestException as error:
            raise self._network_fault(call, error) from None
        if answer.status in PASSING_STATUSES:
            raise PassingFaultError(self.said(answer), answer)
        if (
            answer.status in (401, 403)
            and origin(response.url) != origin(call.url)
            and not self.trusts(response.url)
        ):
            elsewhere = self.mask.url(response.url)
            raise self.refusal(answer, f"it redirects to {elsewhere}, where no credentials are sent")
        raise self.refusal(answer)

    def _follow(self, call: Call) -> requests.Response:
        url = call.url
        for _ in range(MOST_REDIRECTS + 1):
            if origin(url) is None or (self.base.lower().startswith("https") and url[:5].lower() != "https"):
                raise ServerError(f"The server points to {self.mask.url(url)}, which is not safe to follow.")
            headers = {"Accept": FHIR_JSON, "Cache-Control": "no-cache"}
            if self.trusts(url):
                headers |= self._extra_headers
            headers |= call.headers
            body = call.body() if call.body else None
            if origin(url) == origin(call.url) or (self.trusts(url) and self.trusts(call.url) and not body):
                if call.authorization:
                    headers["Authorization"] = call.authorization
                elif call.sign:
                    url, signature = call.sign(call.method, url, headers, body)
                    headers |= signature
            response = self._connections.open(call.method, url, headers, body)
            if not response.is_redirect:
                return response
            response.close()
            try:
                url = urljoin(url, response.headers["Location"])
            except ValueError:
                url = ""
            repeatable = response.status_code in (307, 308) and origin(url) == origin(call.url)
            if call.method != "GET" and not repeatable:
                raise InputError(
                    f"{call.method} {self.mask.url(call.url)} is redirected to {self.mask.url(url)}; "
                    "give the final address instead."
                )
        raise ServerError(f"GET {self.mask.url(call.url)} is redirected more than {MOST_REDIRECTS} times.")

    def _network_fault(self, call: Call, error: requests.RequestException) -> Exception:
        """In our own words, since the library's hold the whole URL."""
        role, text = self.access.role, str(error)
        if isinstance(error, ValueError):
            return InputError(f"No request can be made of {self.mask.url(call.url)}; check the address.")
        if CERTIFICATE_ALERT.search(text):
            place = self.mask.url(call.url)
            return InputError(
                f"{place} refused the client certificate ({role}.client_cert_file); check that it is "
                "current and from an authority that the server accepts."
                if self.access.client_cert_file
                else f"{place} asks for a client certificate; give {role}.client_cert_file."
            )
        if isinstance(error, requests.exceptions.SSLError) and "certificate" in text.lower():
            return InputError(
                f"The certificate of {self.mask.url(call.url)} is not trusted, has expired or names another "
                f"host; if the hospital has its own authority, give it as {role}.ca_file."
            )
        if isinstance(error, requests.exceptions.ProxyError):
            return PassingFaultError("could not get through the proxy")
        if isinstance(error, requests.Timeout) or "timed out" in text:
            return PassingFaultError(f"got no answer in time ({role}.timeout)")
        if "NameResolutionError" in text:
            return PassingFaultError("found no host of that name")
        if "NewConnectionError" in text or isinstance(error, requests.exceptions.SSLError):
            return PassingFaultError("could not connect")
        return PassingFaultError("lost the connection before the whole answer came")
