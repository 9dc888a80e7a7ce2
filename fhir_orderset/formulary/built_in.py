"""The tables that come with the package."""

import csv
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

_TABLES = files(__package__) / "tables"


def rows(name: str) -> list[dict[str, str]]:
    lines = (_TABLES / f"{name}.csv").read_text("utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


@cache
def document(name: str) -> dict[str, Any]:
    return tomllib.loads((_TABLES / f"{name}.toml").read_text("utf-8"))


def listed(cell: str) -> tuple[str, ...]:
    return tuple(filter(None, (entry.strip() for entry in cell.split(";"))))
