"""`result.json` on disk."""

import hashlib
import json
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fhir_orderset.errors import InputError
from fhir_orderset.result import FORMAT, Result
from fhir_orderset.runtime.text import read_text

RESULT_FILE = "result.json"

_EVERY = "__all__"
_TIMES: dict[str, Any] = {"effort": {"seconds"}, "intervals": {_EVERY: {"effort": {"seconds"}}}}
_DIFFERENCES: dict[str, Any] = {"withdrawn": True, "sets": {_EVERY: {"changes", "cue_changed"}}}


def read_result(folder: Path | str) -> Result:
    """The result that a run left in a folder."""
    path = Path(folder) / RESULT_FILE
    if not path.is_file():
        raise InputError(f"{path} does not exist; give the --out folder of an earlier run.")
    advice = "restore it, or move it away and run again"
    try:
        content = json.loads(read_text(path))
        written_as = content.get("format") if isinstance(content, dict) else None
        if isinstance(written_as, int) and written_as > FORMAT:
            raise InputError(
                f"{path} has format {written_as}, and this release reads {FORMAT}; upgrade fhir-orderset."
            )
        return Result.model_validate(content)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}); {advice}.") from None
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"])) or "the top"
        raise InputError(f"{path} is not a result of fhir-orderset (see {place}); {advice}.") from None


def last_result(folder: Path, job: str) -> Result | None:
    found = read_result(folder) if (folder / RESULT_FILE).exists() else None
    return found if found and found.job == job else None


def digest(folder: Path) -> bytes | None:
    """Of the folder's result, if one can be read. The run itself says why not."""
    try:
        with (folder / RESULT_FILE).open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError:
        return None


def repeatable(result: Result, previous: Result | None) -> Result:
    """The result without its timings, or the previous one if nothing else is new.

    So a rerun on the same data, as after a failed publish, changes no byte, and reviewers still see
    what the last real change was.
    """
    result = Result.model_validate(result.model_dump(exclude={"cohorts": {_EVERY: _TIMES}}))
    ignored: dict[str, Any] = {"rerun": True, "cohorts": {_EVERY: _DIFFERENCES}}
    if previous and previous.model_dump(exclude=ignored) == result.model_dump(exclude=ignored):
        return previous
    return result
