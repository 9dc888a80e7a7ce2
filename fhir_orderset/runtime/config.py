"""Settings from a TOML file, the environment and flags, in rising order of precedence."""

import difflib
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fhir_orderset.errors import InputError
from fhir_orderset.runtime.progress import log
from fhir_orderset.runtime.text import looks_western, read_text
from fhir_orderset.settings import ClinicianRule, CohortRule, Lookup, Rules, Settings, Table

PREFIX = "FHIR_ORDERSET_"
KEYS = [field.alias or name for name, field in Settings.model_fields.items()]

_PATHS = ("out", "current", "decisions", "patients", "value_set", "formulary", "stays", "roles")
_LISTS = ("item_system", "stay_class")
_FREE_KEYS = ("merge", "columns", "types", "keep", "drop", "on", "headers", "headers_env")
"""Tables whose keys are the user's own words, which must stay as written."""


def load_settings(config: str | Path | None = None, **options: Any) -> Settings:
    """Settings as the command reads them. `options` are named like the config's keys, and win."""
    text = _read(config) if config else ""
    from_file = _normalised(_parsed(text, config), Path(config).parent) if config else {}
    from_environment = _environment()
    values = _overlaid(from_file, from_environment)
    # One way of giving the window replaces the other.
    for stronger in (from_environment, options):
        for given, replaced in (
            ("last_days", "since"),
            ("last_days", "until"),
            ("since", "last_days"),
            ("until", "last_days"),
        ):
            if given in stronger and replaced not in stronger:
                values.pop(replaced, None)
    try:
        return Settings.model_validate(_overlaid(values, options))
    except ValidationError as error:
        fault = error.errors()[0]
        keys = [part for part in fault["loc"] if isinstance(part, str) and re.fullmatch(r"[\w -]+", part)]
        cause = _cause(fault["type"], fault["msg"], keys)
        if not keys:
            raise InputError(f"The options do not fit together: {cause}.") from None
        if keys[0] in options:
            raise InputError(f"--{keys[0].replace('_', '-')}: {cause}.") from None
        if keys[0] in from_environment:
            raise InputError(f"{PREFIX}{keys[0].upper()}: {cause}.") from None
        raise InputError(f"{config}{_line_of(keys, text)}: {'.'.join(keys)}: {cause}.") from None


def _read(config: str | Path) -> str:
    if not looks_western(config):
        return read_text(config)
    log.warning("%s is not Unicode, so it was read as cp1252. Save it as UTF-8 to be sure.", config)
    return read_text(config, "cp1252")


def _parsed(text: str, config: str | Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))
    except tomllib.TOMLDecodeError as error:
        cause, number = re.sub(r" \(at .*", "", str(error)), re.search(r"at line (\d+)", str(error))
        lines = text.split("\n")
        line = int(number[1]) if number else len(lines)
        advice = "mend that line"
        if re.search("[\u2018\u2019\u201c\u201d]", lines[line - 1]):
            advice = "use straight quotes, not curly ones"
        elif "\\" in lines[line - 1]:
            advice = "put a path with backslashes in single quotes"
        raise InputError(f"{config}, line {line}: not valid TOML ({cause}); {advice}.") from None
    except RecursionError:
        raise InputError(f"{config} is nested too deeply to be a config.") from None


def _normalised(value: Any, folder: Path) -> Any:
    """Keys in any case and with dashes, text trimmed, and paths taken from the config's folder."""
    if isinstance(value, list):
        return [_normalised(entry, folder) for entry in value]
    if not isinstance(value, dict):
        return value.strip() if isinstance(value, str) else value
    table = {}
    for written, entry in value.items():
        key = written.strip().lower().replace("-", "_")
        table[key] = entry if key in _FREE_KEYS else _normalised(entry, folder)
        if isinstance(entry, str) and (key in _PATHS or key.endswith("_file")) and "://" not in entry:
            table[key] = str(folder / Path(table[key]).expanduser())
    return table


def _environment() -> dict[str, Any]:
    """`FHIR_ORDERSET_SOURCE__TOKEN` sets `token` in `[source]`. Names that are no option are left alone."""
    values: dict[str, Any] = {}
    for name, value in sorted(os.environ.items()):
        *tables, key = name.removeprefix(PREFIX).lower().split("__")
        if name.startswith(PREFIX) and value and [*tables, key][0] in KEYS:
            entry: dict[str, Any] = {key: value.split() if key in _LISTS else value}
            for table in reversed(tables):
                entry = {table: entry}
            values = _overlaid(values, entry)
    return values


def _overlaid(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    both = dict(below)
    for key, value in above.items():
        nested = isinstance(value, dict) and isinstance(both.get(key), dict)
        both[key] = _overlaid(both[key], value) if nested else value
    return both


def _cause(kind: str, message: str, keys: list[str]) -> str:
    if kind != "extra_forbidden":
        message = message.removeprefix("Value error, ").replace("Input should be", "expected")
        return message[0].lower() + message[1:]
    known = [
        *KEYS,
        *(key for part in (Rules, CohortRule, ClinicianRule, Table, Lookup) for key in part.model_fields),
    ]
    near = difflib.get_close_matches(keys[-1], known, 1) if keys else []
    if near and near[0] == keys[-1]:
        return "this key belongs in another section (top-level keys go above the first [section])"
    return f"unknown key{f'; did you mean {near[0]}' if near else ''}"


def _line_of(keys: list[str], text: str) -> str:
    """The line of the innermost key that can be found after its parents."""
    start, place = 0, ""
    for key in keys:
        spelt = re.escape(key).replace("_", "[-_]")
        if found := re.compile(rf"^[ \t\[\"]*{spelt}\b", re.MULTILINE | re.IGNORECASE).search(text, start):
            start = found.start()
            line = text.count("\n", 0, start) + 1
            place = f", line {line}"
    return place
