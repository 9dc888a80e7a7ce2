"""Pooled connections that trust the system's authorities and the hospital's own."""

from typing import Any

import requests
from requests.adapters import HTTPAdapter
from requests.utils import get_environ_proxies

from orderset_fhir.client import tls
from orderset_fhir.client.access import Access
from orderset_fhir.client.addresses import Origin, origin


class Connections(requests.Session):
    """A session that honours the proxy variables, ignores .netrc, and leaves redirects to its caller."""

    def __init__(self, access: Access) -> None:
        super().__init__()
        self.trust_env = False
        self.headers["User-Agent"] = "fhir-orderset"
        self.mount("http://", HTTPAdapter(pool_maxsize=access.concurrency + 1))
        self.shown_certificate: set[Origin | None] = set()
        """The hosts to which the client certificate is shown."""
        self.mount("https://", _TrustingAdapter(access, self.shown_certificate))
        self._timeout = (min(access.timeout, 15), access.timeout)
        self._proxies: dict[Origin | None, dict[str, str]] = {}

    def open(self, method: str, url: str, headers: dict[str, str], body: bytes | None) -> requests.Response:
        """The response, with its body still to be read."""
        if (place := origin(url)) not in self._proxies:
            self._proxies[place] = get_environ_proxies(url)
        request = self.prepare_request(requests.Request(method, url, headers, data=body))
        # requests would respell the escapes in a query, which breaks cursors and signed links.
        query = url.partition("#")[0].partition("?")[2]
        if query and query.isascii() and query.isprintable() and " " not in query:
            request.url = f"{str(request.url).partition('?')[0]}?{query}"
        return self.send(
            request, stream=True, allow_redirects=False, timeout=self._timeout, proxies=self._proxies[place]
        )

    def get_redirect_target(self, resp: requests.Response) -> None:
        """None, or requests would read a redirect's body with no limit on its size."""


class _TrustingAdapter(HTTPAdapter):
    def __init__(self, access: Access, known: set[Origin | None]) -> None:
        super().__init__(pool_maxsize=access.concurrency + 1)
        self._known = known
        self._anonymous = tls.trusting(access)
        self._certified = tls.certified(access) if access.client_cert_file else self._anonymous

    def build_connection_pool_key_attributes(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(request, *args, **kwargs)
        context = self._certified if origin(request.url) in self._known else self._anonymous
        return host, {**pool, "ssl_context": context}
