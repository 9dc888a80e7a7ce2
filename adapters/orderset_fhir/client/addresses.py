"""A server's base URL, and the links that it gives."""

import re
from urllib.parse import urljoin, urlsplit

from fhir_orderset.errors import InputError

Origin = tuple[str, str, int]

DEFAULT_PORTS = {"http": 80, "https": 443}
AUTHORITY = re.compile(r"(?:[A-Za-z][A-Za-z0-9+.-]*:)?//[^/?#]*")


def is_web_address(location: str) -> bool:
    return location.lstrip().lower().startswith(("http://", "https://"))


def origin(url: str) -> Origin | None:
    """Scheme, host and port. None where parsers could disagree about the host, as with `user@`."""
    try:
        parts = urlsplit(url)
        if parts.scheme in DEFAULT_PORTS and parts.hostname and not re.search(r"[@\\\s]", parts.netloc):
            return parts.scheme, parts.hostname, parts.port or DEFAULT_PORTS[parts.scheme]
    except ValueError:
        pass
    return None


def base_url(url: str, role: str) -> str:
    """The URL with no trailing slash. A refused one is never repeated, since it may hold a secret."""
    url = url.strip()
    if "@" in url:
        raise InputError(
            f"The {role} URL holds a user name or password; give them as {role}.username and "
            f"{role}.password_file or {role}.password_env instead."
        )
    if "?" in url or "#" in url or origin(url) is None:
        raise InputError(
            f"The {role} URL is not a FHIR base URL; expected one like https://ehr.example/fhir, "
            "with no query."
        )
    return url.rstrip("/").removesuffix("/metadata")


def on_server(link: str, page: str, base: str) -> str:
    """A link found at `page`, on the configured scheme, host and port.

    Behind a proxy, servers name an internal host or double the port. The path and query are opaque.
    """
    link = link.strip().partition("#")[0]
    if authority := AUTHORITY.match(link):
        rest = link[authority.end() :]
    elif link.startswith("/"):
        rest = link
    else:
        # `Encounter?page=2` is relative to the base, also on a page whose own URL is the bare base.
        path, mark, query = link.partition("?")
        here = urlsplit(page).path
        if path and here == urlsplit(base).path:
            here += "/"
        rest = (urljoin(here or "/", f"./{path}") if path else here) + mark + query
    parts = urlsplit(base)
    return f"{parts.scheme}://{parts.netloc}/{rest.removeprefix('/')}"
