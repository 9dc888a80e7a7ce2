"""Each order's time from admission: the difference of two times, or a column that counts from admission."""

import re
from math import nan

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from orderset_tables.cells import label, shape
from orderset_tables.columns import OFFSETS, by_column
from orderset_tables.decimals import Decimals
from orderset_tables.frame import Frame
from orderset_tables.header import lacking
from orderset_tables.reader import Reader
from orderset_tables.spellings import Form

_OFFSET = re.compile(r"[+-]? ?(\d{1,12}\.?\d{0,20}|\.\d{1,20})(e[+-]?\d\d?)?", re.IGNORECASE)


def offsets_of(frame: Frame, reader: Reader) -> NDArray[np.float64] | None:
    """Seconds from admission, if the table is timed by such a column.

    Beside both times, a column called minutes could as well be a duration, so there it must be mapped.
    """
    mapped = by_column(reader.settings.columns) | by_column(frame.table.columns)
    present = [column for column in OFFSETS if column in frame]
    timed = "ordered" in frame and any("admitted" in one for one in reader.frames)
    if timed and present:
        timed = mapped.keys().isdisjoint(present) and bool((frame.times["ordered"][1] <= Form.SERIAL).any())
    if timed:
        return None
    if not present:
        blamed = next((one for one in reader.frames if one.holds == "stays"), frame)
        source, grid = blamed.source, blamed.grid
        name = source.name if reader.several or blamed is not frame else None
        raise lacking(str(source), name, grid.header, grid.positions, {"admitted": "admitted"})
    column = min(present, key=lambda column: column not in mapped)
    cells = frame[column].map(lambda cell: label(cell).replace("\u2212", "-"))
    if len(present) > 1 and column not in mapped:
        raise InputError(f"{frame.source} has both minutes and hours; map the one to use under [columns].")
    decimals = Decimals.of(cells.values, frame.grid.separator)
    numbers = cells.map(lambda cell: decimals.plain(cell, column))
    if (unreadable := frame.keep & numbers.flag(lambda text: text and not _OFFSET.fullmatch(text))).any():
        found = shape(cells.values[cells.rows[unreadable.argmax()]])
        cause = f"expected {column} to be a number such as -12.5, found a value shaped like '{found}'"
        frame.skip(unreadable, cause, reader.bad)
    values = [float(text.replace(" ", "")) if _OFFSET.fullmatch(text) else nan for text in numbers.values]
    return np.array([value * OFFSETS[column] for value in values], np.float64).take(numbers.rows)


def seconds_of(
    frame: Frame, offsets: NDArray[np.float64] | None, admitted: NDArray[np.float64], needs_dates: bool
) -> NDArray[np.float64]:
    """Drops the orders that cannot be timed."""
    if offsets is None:
        ordered, forms = frame.times["ordered"]
        frame.drop("no_time", forms == Form.MISSING)
        frame.drop("date_only", forms == Form.DATE_ONLY)
    else:
        frame.drop("no_time", np.isnan(offsets))
    if offsets is None or needs_dates:
        frame.drop("stay_without_time", np.isnan(admitted))
    return ordered - admitted if offsets is None else offsets


def option_needing_dates(settings: Settings) -> str | None:
    given = {
        "--since": settings.since,
        "--until": settings.until,
        "--last-days": settings.last_days,
        "--validate latest": settings.validation == "latest",
    }
    return next((option for option, value in given.items() if value), None)
