"""Reading a decision file: the JSON that the page saves, or build.xlsx."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from fhir_orderset.errors import InputError
from fhir_orderset.result import Decisions, LineDecision, SetDecision
from fhir_orderset.review.layout import check_format
from fhir_orderset.runtime.text import read_text

_ZIP = b"PK\x03\x04"
_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"
_EXPECTED = "give the file that the review page saves, or build.xlsx"


def read_decisions(path: Path | str) -> Decisions:
    """The decisions in a file of either form, which is told from its content and not from its name."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            start = file.read(len(_ZIP))
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); {_EXPECTED}.") from None
    if start == _OLD_OR_LOCKED_WORKBOOK:
        raise InputError(f"{path} is an .xls workbook or has a password; save it as .xlsx without one.")
    if start == _ZIP:
        # Imported here so that reading JSON does not load openpyxl.
        from fhir_orderset.review.filled_workbook import read_workbook

        return read_workbook(path)
    return _from_json(path)


def _from_json(path: Path) -> Decisions:
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}); {_EXPECTED}.") from None
    except (RecursionError, ValueError):
        content = None
    if not isinstance(content, dict) or not {"format", "sets"} <= content.keys():
        raise InputError(f'{path} is not a decision file, since it lacks "format" or "sets"; {_EXPECTED}.')
    check_format(content["format"], str(path))
    try:
        decisions = Decisions.model_validate(content | {"format": 1})
    except ValidationError as error:
        fault = error.errors()[0]
        place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
        raise InputError(f"{path}, at {place.lstrip('.')}: {fault['msg']}.") from None
    for index, entry in enumerate(content["sets"]):
        place = f"{path}, at sets[{index}]"
        _check_keys(entry, SetDecision, place)
        verdicts: dict[str, str | None] = {}
        for at, line in enumerate(entry.get("lines", [])):
            _check_keys(line, LineDecision, f"{place}.lines[{at}]")
            if verdicts.setdefault(line["item"], line.get("verdict")) != line.get("verdict"):
                raise InputError(f"{place}.lines[{at}]: the item already has another verdict; keep one.")
    return decisions


def _check_keys(content: dict[str, Any], model: type[BaseModel], place: str) -> None:
    """A misspelt key would otherwise lose a decision without a word."""
    if unknown := sorted(content.keys() - model.model_fields.keys()):
        raise InputError(f"{place}: unknown key {unknown[0]!r}; expected {', '.join(model.model_fields)}.")
