"""A table of orders as an extract. Nothing in it depends on the order of the rows."""

from array import array
from bisect import bisect_right
from collections import Counter
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.errors import InputError
from fhir_orderset.records import Extract, Orders
from fhir_orderset.settings import Settings
from fhir_orderset.toolkit import Step, log
from fhir_orderset.ward import SYSTEM as SIMULATED_SYSTEM
from orderset_tables import meanings
from orderset_tables.cells import clean, is_rounded, label
from orderset_tables.columns import Layout
from orderset_tables.distinct import Distinct
from orderset_tables.grid import BadLines, HeldTable
from orderset_tables.spellings import Form, joined
from orderset_tables.table import Block, read_blocks
from orderset_tables.times import TimeColumn, instants

STAY = ("encounter", "patient", "cohort", "service", "diagnosis")
ITEM = ("code", "system", "display", "type")
DOSAGE = ("dose", "dose_unit", "route", "frequency")
LAYOUT = Layout(
    (*STAY, *ITEM, *DOSAGE, "order_set", "admitted", "admitted_date", "ordered", "ordered_date"),
    required=("encounter", "admitted", "ordered", "code"),
)


class _Rows:
    """Every row of the table, in a few bytes each."""

    def __init__(self) -> None:
        self.stays = Distinct(*STAY)
        self.items = Distinct(*ITEM)
        self.dosages = Distinct(*DOSAGE)
        self.sets = Distinct("order_set")
        self.times = [TimeColumn("admitted"), TimeColumn("ordered")]
        self._numbers = array("i")
        self._starts: list[tuple[int, str]] = []

    def add(self, block: Block) -> None:
        self._starts.append((len(self._numbers), block.grid.place))
        self._numbers.extend(block.numbers)
        for columns in (self.stays, self.items, self.dosages, self.sets):
            columns.extend(block)
        for times in self.times:
            times.serials_from_1904 = block.grid.counts_from_1904
            if f"{times.name}_date" in block.grid.positions:
                times.extend(list(map(joined, block[f"{times.name}_date"], block[times.name])))
            else:
                times.extend(block[times.name])

    def place(self, row: int) -> str:
        _, place = self._starts[bisect_right(self._starts, row, key=itemgetter(0)) - 1]
        return f"{place} {self._numbers[row]}"

    def pass_over(self, rows: NDArray[np.bool_], cause: str, bad: BadLines) -> None:
        if rows.any():
            bad.add(self.place(int(rows.argmax())), cause, int(rows.sum()))


def read_orders(path: Path | HeldTable, settings: Settings) -> Extract:
    bad = BadLines(settings.skip_bad_lines)
    rows = _read_rows(path, settings, bad)
    (admitted, admitted_form), (ordered, ordered_form) = instants(rows.times, settings, rows.place)
    keep = np.ones(len(ordered), np.bool_)
    for times, form in zip(rows.times, (admitted_form, ordered_form), strict=True):
        rows.pass_over(keep & (form == Form.UNREADABLE), times.unreadable, bad)
        keep &= form != Form.UNREADABLE
    rows.times.clear()
    _refuse_rounded(rows)
    orders_read = int(keep.sum())
    dropped: Counter[str] = Counter()

    def drop(reason: str, which: NDArray[np.bool_]) -> None:
        dropped[reason] += int((keep & which).sum())
        keep[which] = False

    drop("no_stay_found", rows.stays.flag(lambda cells: not label(cells[0])))
    stay_keys = meanings.stay_keys(rows.stays.values)
    admitted[keep] = _admission_of_stay(admitted[keep], rows.stays.group(stay_keys, keep)[1])
    drop("no_item", rows.items.flag(lambda cells: not clean(cells[0])))
    drop("no_time", ordered_form == Form.MISSING)
    drop("date_only", ordered_form == Form.DATE_ONLY)
    drop("stay_without_time", np.isnan(admitted))

    stay_groups, stay = rows.stays.group(stay_keys, keep)
    item_groups, item = rows.items.group([meanings.key_of_item(cells) for cells in rows.items.values], keep)
    dosage_groups, dosage = rows.dosages.group([meanings.key_of_dosage(c) for c in rows.dosages.values], keep)
    set_groups, order_set = rows.sets.group([label(name) or None for (name,) in rows.sets.values], keep)
    admissions = np.empty(len(stay_groups))
    admissions[stay] = admitted[keep]
    ordered -= admitted
    items = [meanings.item(cells) for cells in item_groups.values()]
    return Extract(
        stays=meanings.stays(stay_groups, admissions.tolist()),
        items=items,
        orders=Orders(stay, item, ordered[keep].round(3), order_set, dosage),
        orders_read=orders_read,
        dropped=+dropped,
        skipped_lines=bad.count,
        set_names=list(set_groups),
        dosages=[meanings.dosage(*key) for key in dosage_groups],
        simulated=any(item.system == SIMULATED_SYSTEM for item in items),
    )


def _read_rows(path: Path | HeldTable, settings: Settings, bad: BadLines) -> _Rows:
    rows = _Rows()
    with Step(f"Reading {path.name}") as step:
        for block in read_blocks(path, LAYOUT, settings, bad):
            rows.add(block)
            step.advance(len(block.numbers))
            for times in rows.times:
                if times.unreadable and not bad.skip:
                    rows.pass_over(times.by_row(times.readings[3] == Form.UNREADABLE), times.unreadable, bad)
    return rows


def _refuse_rounded(rows: _Rows) -> None:
    """Rounded ids would merge stays or items unnoticed, and skipping them would lose most of the file."""
    for name, columns, at in (
        ("encounter", rows.stays, 0),
        ("patient", rows.stays, 1),
        ("code", rows.items, 0),
    ):
        for number, cells in enumerate(columns.values):
            if is_rounded(cells[at].strip()):
                raise InputError(
                    f"{rows.place(int(np.argmax(columns.rows == number)))}: a spreadsheet has rounded the "
                    f"{name} to the form 9.99E+99; export the table again with that column as text."
                )


def _admission_of_stay(admitted: NDArray[np.float64], stay: NDArray[np.int32]) -> NDArray[np.float64]:
    """For each row, the earliest admission on any row of its stay: reports often give it only once."""
    earliest = np.full(stay.max(initial=-1) + 1, np.nan)
    np.fmin.at(earliest, stay, admitted)
    if differing := len(np.unique(stay[admitted > earliest[stay]])):
        log.warning("%d stays have more than one time of admission; the earliest is used.", differing)
    return earliest[stay]
