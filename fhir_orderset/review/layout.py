"""What the writer and the readers of decisions agree on: the format, and the workbook's names."""

import re

from fhir_orderset.errors import InputError
from fhir_orderset.result import Decisions

FORMAT = Decisions().format
FORMAT_LABEL = "Decision format"

SUMMARY = "Summary"
PLAN = "Plan"
SETS = "Sets"
LINES = "Lines"
EDITS = "Edits"
EARLIER = "Earlier decisions"

STEP = "Step"
SET = "Set"
NEW_TITLE = "New title"
NAME = "Order"
DEFAULT = "Default"
EDIT = "Edit"
DECISION = "Decision"
COMMENT = "Comment"
SET_ID = "Set id"
COHORT_KEY = "Cohort key"
REVISES = "Revises"
ITEM = "Item"
AS_REVIEWED = "As reviewed"

NO_EDIT = "No change"
VERDICTS = ("accept", "reject", "on", "off")
ON_THE_WHOLE = VERDICTS[:2]

# XML cannot hold most control characters. Unicode has a picture of each, and pictures can be read back.
_PICTURES = {code: 0x2400 + code for code in range(32) if code not in (9, 10)}
_CONTROLS = {picture: code for code, picture in _PICTURES.items()}
_NOT_TEXT = re.compile("[\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    return _NOT_TEXT.sub("\ufffd", text).translate(_PICTURES)


def from_printable(text: str) -> str:
    return text.translate(_CONTROLS)


def check_format(found: object, place: str) -> None:
    version = str(found).strip().removesuffix(".0")
    if version == str(FORMAT):
        return
    if version.isdecimal() and version != "0":
        raise InputError(
            f"{place}: decision format {version} is newer than format {FORMAT}, which this version reads; "
            "upgrade fhir-orderset."
        )
    raise InputError(f"{place}: expected decision format {FORMAT}, found {version[:40]!r}.")
