"""Data frames and records as the cells that a CSV of them would hold, so that one reader reads both."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, time
from decimal import Decimal
from enum import Enum
from typing import Any

import numpy as np

from fhir_orderset.errors import InputError
from fhir_orderset.records import CurrentSet, Extract
from fhir_orderset.settings import Settings
from orderset_tables.current import read_current
from orderset_tables.grid import HeldTable
from orderset_tables.orders import read_orders

ROWS_AT_ONCE = 10_000

_NARROW_FLOAT = re.compile(r"float(16|32)|\b(half)?float\[", re.IGNORECASE)
_EXPECTED = "expected a pandas or polars frame, or one mapping for each row"

Cells = tuple[list[str], Iterator[list[str]]]
"""A header, and the rows under it."""


class RowReader:
    """Reads what `fhir_orderset.solve` is given. Frames are known by their methods, and never imported."""

    def read(self, rows: Any, settings: Settings) -> Extract:
        return read_orders(_held("orders", rows), settings)

    def read_current(self, rows: Any, settings: Settings) -> list[CurrentSet]:
        return read_current(_held("current", rows), settings)


def _held(name: str, table: Any) -> HeldTable:
    if hasattr(type(table), "collect_schema"):
        header, rows = _of_polars(table.lazy().collect())
    elif hasattr(type(table), "iloc") and hasattr(type(table), "columns"):
        header, rows = _of_pandas(table)
    else:
        header, rows = _of_records(name, table)
    return HeldTable(f"`{name}` (whose header counts as row 1)", header, enumerate(rows, 2))


def _of_polars(frame: Any) -> Cells:
    return frame.columns, _rows(part.get_columns() for part in frame.iter_slices(ROWS_AT_ONCE))


def _of_pandas(frame: Any) -> Cells:
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    parts = (frame.iloc[start : start + ROWS_AT_ONCE] for start in range(0, len(frame), ROWS_AT_ONCE))
    return list(map(str, frame.columns)), _rows([column for _, column in part.items()] for part in parts)


def _rows(parts: Iterable[list[Any]]) -> Iterator[list[str]]:
    for columns in parts:
        yield from map(list, zip(*map(_column_text, columns), strict=True))


def _column_text(column: Any) -> list[str]:
    # As a Python float, a 32-bit 0.1 would read 0.10000000149.
    values = column.to_numpy() if _NARROW_FLOAT.search(repr(column.dtype)) else column.to_list()
    return list(map(_text, values))


def _of_records(name: str, records: Any) -> Cells:
    if isinstance(records, Mapping) or not isinstance(records, Iterable):
        raise InputError(f"`{name}` is a {type(records).__name__}; {_EXPECTED}.")
    rows = [_mapping(name, record) for record in records]
    if not rows:
        raise InputError(f"`{name}` holds no rows; check the query or filter that made it.")
    keys = list({key: None for row in rows for key in row if key is not None})
    # Under None, csv.DictReader keeps the cells beyond its header, which make the row a bad one.
    cells = (list(map(_text, [*map(row.get, keys), *row.get(None, ())])) for row in rows)
    return list(map(str, keys)), cells


def _mapping(name: str, record: Any) -> Mapping[Any, Any]:
    if isinstance(record, Mapping):
        return record
    if hasattr(record, "_asdict"):  # Named tuples, and SQLAlchemy's rows.
        return dict(record._asdict())
    if hasattr(record, "keys"):  # sqlite3.Row
        return dict(record)
    raise InputError(f"A row of `{name}` is a {type(record).__name__}; {_EXPECTED}.")


def _text(value: Any) -> str:
    if type(value) is str:
        return value
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, float | np.floating):
        return _number(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, Decimal):
        return "" if value.is_nan() else f"{value:f}"
    if isinstance(value, Enum):
        return _text(value.value)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, list | tuple | np.ndarray):
        return ";".join(map(_text, value))
    if isinstance(value, set | frozenset):
        return ";".join(sorted(map(_text, value)))
    return str(value)


def _number(value: Any) -> str:
    """One missing value turns a column of integer codes into floats, so 123.0 is the code 123."""
    if math.isnan(value):
        return ""
    if math.isfinite(value) and np.spacing(abs(value)) > 1:
        return f"{value:.5E}"  # Digits are lost. The reader refuses an id or code in this form.
    return np.format_float_positional(value, trim="-")
