"""A draft's narrative. All text is escaped here, so a name from the data can never be markup."""

from collections.abc import Iterable, Sequence
from html import escape

from orderset_fhir.plans.elements import Json, plain


def narrative(
    title: str, paragraphs: Iterable[str], header: Sequence[str], rows: Iterable[Sequence[str]]
) -> Json:
    """A row of one cell is a heading."""
    table = "".join(f"<tr>{_each('td' if len(row) > 1 else 'th', row)}</tr>" for row in rows)
    body = (
        f"{_each('h2', [title])}{_each('p', filter(None, paragraphs))}"
        f"<table><tr>{_each('th', header)}</tr>{table}</table>"
    )
    # "extensions", since it shows the evidence and hours that extensions hold.
    return {"status": "extensions", "div": f'<div xmlns="http://www.w3.org/1999/xhtml">{body}</div>'}


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(plain(text), quote=False)}</{tag}>" for text in texts)
