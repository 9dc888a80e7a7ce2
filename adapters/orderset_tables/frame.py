"""Every row of a table, in a few bytes each, with the count of those that were dropped."""

from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings, Table
from orderset_tables.cells import is_rounded
from orderset_tables.coded import Coded, Coder, Mask, constant
from orderset_tables.columns import TIMES
from orderset_tables.files import Source
from orderset_tables.grid import BadLines, Block, Grid
from orderset_tables.spellings import Form
from orderset_tables.times import Instants, TimeColumn, check_zones, instants, months_first


class Frame:
    """Blocks go in by `add`. After `finish` it has its columns, and after `settle_times` its times."""

    def __init__(self, source: Source, holds: str, table: Table, grid: Grid) -> None:
        self.source = source
        self.holds = holds
        self.table = table
        """What the config says of it."""
        self.grid = grid
        """That of its first header."""
        self.columns: dict[str, Coded[str]] = {}
        self.times: dict[str, Instants] = {}
        self.keep: Mask = np.ones(0, np.bool_)
        self.dropped: Counter[str] = Counter()
        self.unsettled: dict[str, TimeColumn] = {}
        self._coders: dict[str, Coder] = {}
        self._numbers = array("i")
        self._starts: list[tuple[int, str]] = []

    def __len__(self) -> int:
        return len(self._numbers)

    def __contains__(self, column: str) -> bool:
        return column in self.columns or column in self.times

    def __getitem__(self, column: str) -> Coded[str]:
        """A column that the table lacks is empty."""
        return self.columns.get(column) or constant("", len(self))

    def add(self, block: Block) -> None:
        grid, before = block.grid, len(self)
        if not self._starts or self._starts[-1][1] != grid.place:
            self._starts.append((before, grid.place))
        self._numbers.extend(block.numbers)
        for column in grid.positions.keys() - self._coders.keys() - self.unsettled.keys():
            if column in TIMES:
                self.unsettled[column] = TimeColumn(column, self.place)
                self.unsettled[column].extend([""] * before)
            elif column.removesuffix("_date") not in TIMES:
                self._coders[column] = Coder()
                self._coders[column].extend([""] * before)
        for column, coder in self._coders.items():
            coder.extend(block[column])
        for column, times in self.unsettled.items():
            times.serials_from_1904 = grid.counts_from_1904
            days = block[f"{column}_date"] if f"{column}_date" in grid.positions else None
            readings = block.readings.get(grid.positions.get(column, -1))
            if readings is not None and (days is None or (readings[:, 0] > _AFTER_PLACEHOLDERS).all()):
                times.extend_read(readings)
            else:
                times.extend(block[column], days)

    def finish(self) -> None:
        self.columns = {column: coder.finish() for column, coder in self._coders.items()}
        self._coders.clear()
        self.keep = np.ones(len(self), np.bool_)

    def place(self, row: int) -> str:
        _, place = self._starts[bisect_right(self._starts, row, key=itemgetter(0)) - 1]
        return f"{place} {self._numbers[row]}"

    def drop(self, reason: str, rows: Mask) -> None:
        self.dropped[reason] += int((self.keep & rows).sum())
        self.keep &= ~rows

    def skip(self, rows: Mask, cause: str, bad: BadLines) -> None:
        """Takes rows for bad lines, which count neither as read nor as dropped."""
        if (rows := rows & self.keep).any():
            bad.add(self.place(int(rows.argmax())), cause, int(rows.sum()))
            self.keep &= ~rows

    def refuse_rounded(self, columns: Sequence[str]) -> None:
        """Rounded ids would merge stays or items unnoticed, and skipping them would lose most of the file."""
        for column in columns:
            if (rounded := self[column].flag(lambda cell: is_rounded(cell.strip())) & self.keep).any():
                raise InputError(
                    f"{self.place(int(rounded.argmax()))}: a spreadsheet has rounded the "
                    f"{column.lstrip(':')} to the form 9.99E+99; export that column as text."
                )


_AFTER_PLACEHOLDERS = float(np.datetime64("2001", "s").astype(np.int64))


def settle_times(frames: Sequence[Frame], settings: Settings, bad: BadLines) -> None:
    """Reads the times of all the tables, by what they show together."""
    orders = months_first([list(frame.unsettled.values()) for frame in frames], settings.date_order)
    if settings.timezone is None:
        check_zones([column for frame in frames for column in frame.unsettled.values()])
    for frame, month_first in zip(frames, orders, strict=True):
        for name in sorted(frame.unsettled):
            column = frame.unsettled.pop(name)
            frame.times[name] = _, forms = instants(column, month_first, settings.timezone)
            if (unreadable := frame.keep & (forms == Form.UNREADABLE)).any():
                frame.skip(unreadable, column.fault(int(unreadable.argmax())), bad)
