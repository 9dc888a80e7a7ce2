"""A server's answer, and its own explanation of a failure."""

import html
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

import msgspec

from fhir_orderset.errors import InputError

UNREADABLE = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)
"""What decoding raises for bytes that are not the JSON expected."""


class RefusedError(InputError):
    """An answer that no retry would change."""

    def __init__(self, message: str, answer: "Answer", said: str) -> None:
        super().__init__(message)
        self.answer = answer
        self.status = answer.status
        self.said = said
        """The request and the answer, masked, without our advice."""


@dataclass(frozen=True)
class Issue:
    """One issue of an OperationOutcome, not yet masked."""

    severity: str
    code: str
    text: str = field(repr=False)

    @property
    def is_error(self) -> bool:
        return self.severity in ("error", "fatal")


@dataclass(frozen=True, repr=False)
class Answer:
    method: str
    url: str
    status: int
    headers: Mapping[str, str]
    body: bytes

    def json(self) -> dict[str, Any]:
        """The body's JSON object; empty where the body is anything else."""
        return json_object(self.body)

    @property
    def retry_after(self) -> float | None:
        """The seconds that the server asks us to wait. A date is read against the server's own clock."""
        value = self.headers.get("Retry-After", "").strip()
        if re.fullmatch(r"[0-9]+(\.[0-9]+)?", value):
            return float(value)
        now = _http_date(self.headers.get("Date", "")) or datetime.now(UTC)
        return max(0.0, (then - now).total_seconds()) if (then := _http_date(value)) else None

    @property
    def explanation(self) -> str:
        """The server's words, not yet masked: an OperationOutcome, an OAuth error, or a line of a page."""
        if document := self.json():
            found = sorted(issues(document), key=lambda issue: not issue.is_error)
            words = [document.get(key) for key in ("error", "error_description", "message")]
            return "; ".join([i.text for i in found[:3]] or [w for w in words if isinstance(w, str)])
        text = self.body[:16384].decode(errors="replace").lstrip("\ufeff \r\n\t")
        if text.startswith(("{", "[")) or "hl7.org/fhir" in text:
            return ""  # It may be part of a patient's record.
        text = re.sub(r"(?is)<(script|style)\b.*?(</\1>|$)|<[^<>]*>", "\n", text)
        return html.unescape(text).strip().partition("\n")[0]


def json_object(body: bytes) -> dict[str, Any]:
    try:
        return msgspec.json.decode(body, type=dict[str, Any])
    except UNREADABLE:
        return {}


def objects(value: Any) -> list[dict[str, Any]]:
    """The JSON objects in a value that should be one or a list of them, whatever it really is."""
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, dict)]


def issues(outcome: Mapping[str, Any]) -> list[Issue]:
    found = []
    for issue in objects(outcome.get("issue")):
        words = [details.get("text") for details in objects(issue.get("details"))]
        text = " ".join(dict.fromkeys(str(w) for w in [*words, issue.get("diagnostics")] if w))
        code = str(issue.get("code", ""))
        found.append(Issue(str(issue.get("severity")), code, text or code))
    return found


def _http_date(text: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except ValueError:
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
