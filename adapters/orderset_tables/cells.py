"""The text of a cell, without what spreadsheets and databases put around it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from string import ascii_uppercase

# Not "NA" or "none": those are sodium, and an answer.
_NULLS = {
    "null",
    "(null)",
    "<null>",
    "\\n",
    "n/a",
    "#n/a",
    "<na>",
    "nan",
    "nat",
    ".",
    "-",
    "\u2013",
    "\u2014",
}
_NO_LABELS = {"NA", "None", *(f".{letter}" for letter in f"{ascii_uppercase}_")}
_INVISIBLE = re.compile(
    r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]"
)
# Not NFKC, which would also turn the 10 to the ninth of a cell count into 109.
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_KEPT_AS_TEXT = re.compile(r'="(.*)"|\'([\d.]+)')
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d", re.IGNORECASE)
_WHOLE = re.compile(r"(-?\d+)\.0+")


def clean(cell: str) -> str:
    """The value of a cell; empty where it holds a mark for "no value"."""
    if cell.isdigit() and cell.isascii():
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_FULL_WIDTH)
    text = " ".join(_INVISIBLE.sub("", cell).split())
    if wrapped := _KEPT_AS_TEXT.fullmatch(text):
        text = (wrapped[1] or wrapped[2] or "").strip()
    return "" if text.lower() in _NULLS else text


def label(cell: str) -> str:
    """The value of a cell that is no code. R's, Python's and SAS's marks for "no value" count as empty."""
    text = clean(cell)
    return "" if text in _NO_LABELS else text


def is_rounded(text: str) -> bool:
    """Whether a spreadsheet has shortened a long number to the likes of 1.23457E+11."""
    return bool(_ROUNDED.fullmatch(text))


def shape(text: str) -> str:
    """A value with its digits and letters masked, which an error can show without naming anyone."""
    return re.sub(r"[^\W\d]", "a", re.sub(r"\d", "9", clean(text)))[:40]


def identifier(cell: str) -> str:
    """An id, without the .0 that it gains in a column of floats."""
    text = label(cell)
    return whole[1] if "." in text and (whole := _WHOLE.fullmatch(text)) else text


def are_floats(codes: Iterable[str]) -> bool:
    """Whether all are whole numbers with a .0, as from a column of floats. Among others, 99.0 is a code."""
    return all(_WHOLE.fullmatch(code) for code in codes if code)


def loosely(key: str) -> str:
    """An id as two tables agree on it, although a spreadsheet took the leading zeros of one."""
    return key.casefold().lstrip("0") or key


def commonest(counts: Counter[str]) -> str:
    """The commonest value that is not empty. Ties go by value, so that the order of rows does not matter."""
    return min(filter(None, counts), key=lambda value: (-counts[value], value), default="")
