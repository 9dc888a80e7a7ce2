"""What may be repeated of a URL, or of a server's words, in an error or a note."""

import re
from collections.abc import Iterable
from urllib.parse import parse_qsl, quote, quote_plus, unquote, urlsplit

from orderset_fhir.client.addresses import origin

HIDDEN = "***"
LONGEST_QUOTE = 240

PUBLIC_SEGMENT = re.compile(
    r"\$[a-z-]+|metadata|\.well-known|smart-configuration|oauth2?|token|Binary|Condition|Encounter|Group"
    r"|(Activity|Plan)Definition|Medication(Request)?|Patient|Request(Group|Orchestration)|ServiceRequest"
    r"|PractitionerRole"
)
PUBLIC_PARAMETERS = {"status", "intent", "_sort", "_include", "_summary", "_type", "_count"}
WORD = re.compile(r"[\w%](?:[\w.%+-]*\w)?")
URL = re.compile(r"https?://[^\s\"'<>]+")
NAMED_ID = re.compile(
    r"(\b[A-Z][A-Za-z]+(?:/|%2[Ff])|(?i:\b(?:patient|subject|encounter|practitioner|requester|id|mrn)"
    r"(?:\s*[=:]\s*|\s+(?=['\"\[]))))"
    r"['\"\[]?[\w./%|-]*\w['\"\]]?"
)
HARMLESS_NUMBER = re.compile(r"HAPI-\d{4}|R4B?|R5|[RE]S384|OAuth2|40[0-9]|41[0-5]|42[29]|50[0-4]")


class Mask:
    """Hides secrets, the ids met so far, references, and any word with a digit: an id or a date."""

    def __init__(self, base: str) -> None:
        self._base = base
        self._secrets: list[str] = []
        self._ids: set[str] = set()

    def add_secret(self, secret: str) -> None:
        if secret in self._secrets:
            return
        forms = {secret, quote(secret, safe=""), quote_plus(secret), *self._secrets}
        self._secrets = sorted(forms, key=len, reverse=True)

    def add_ids(self, ids: Iterable[str]) -> None:
        self._ids.update(ids)

    def url(self, url: str) -> str:
        """The URL without its ids and its query."""
        if origin(url) is None:
            return "a malformed URL"
        parts = urlsplit(url)
        bare = f"{parts.scheme}://{parts.netloc}{parts.path}"
        root = self._base if f"{bare}/".startswith(f"{self._base}/") else bare.removesuffix(parts.path)
        segments = [
            s if not s or PUBLIC_SEGMENT.fullmatch(s) else HIDDEN for s in bare[len(root) :].split("/")
        ]
        return root + "/".join(segments) + (f"?{HIDDEN}" if parts.query else "")

    def quote(self, text: str, url: str = "") -> str:
        """One short line of what the server said in answer to `url`."""
        for secret in self._secrets:
            # A short value, such as a tenant's number in a header, would otherwise be found inside words.
            edge = r"\b" if len(secret) < 6 and secret.isalnum() else ""
            text = re.sub(edge + re.escape(secret) + edge, HIDDEN, text)
        asked = self._words_asked(url)

        def hide(word: re.Match[str]) -> str:
            known = word[0] in self._ids or word[0] in asked
            numbered = any(map(str.isdigit, word[0])) and not HARMLESS_NUMBER.fullmatch(word[0])
            return HIDDEN if known or numbered else word[0]

        text = "".join(c if c.isprintable() else " " for c in text[: 20 * LONGEST_QUOTE])
        text = WORD.sub(hide, NAMED_ID.sub(rf"\1{HIDDEN}", URL.sub(HIDDEN, text)))
        text = " ".join(re.sub(r"\*{3}(?:[:/]?\*{3})+", HIDDEN, text).split())
        return text if len(text) <= LONGEST_QUOTE else f"{text[:LONGEST_QUOTE]}..."

    def _words_asked(self, url: str) -> set[str]:
        path, _, query = url.removeprefix(self._base).partition("?")
        values = [value for name, value in parse_qsl(query) if name not in PUBLIC_PARAMETERS]
        words = WORD.findall(" ".join([unquote(path), *values]))
        return {word for word in words if not PUBLIC_SEGMENT.fullmatch(word)}
