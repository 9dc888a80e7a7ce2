"""Each row's dosage, and which rows are only the fluid that carries another's drug."""

import re
from typing import Any

import numpy as np

from fhir_orderset.records import ABSENT, Dosage, dosage_from_cells, fold
from orderset_tables.cells import identifier, label
from orderset_tables.coded import Coded, Mask, combined, of_mask
from orderset_tables.columns import DOSAGE
from orderset_tables.decimals import Decimals
from orderset_tables.frame import Frame

_AMOUNTS = ("dose", "rate", "maximum")
_IS_CARRIER = {"y", "yes", "t", "true", "1", "x", "base", "carrier", "diluent"}
_IS_DRUG = {"", "n", "no", "f", "false", "0", "none", "main", "additive"}
_AS_NEEDED = re.compile(r"prn|needed|required", re.IGNORECASE)
_STARTS_AS_AMOUNT = re.compile(r"[.,]?\d")
_ONLY_A_NUMBER = re.compile(r"[-+]?[\d.\u00bc-\u00be][\d\s./\u00bc-\u00be]*")
_AMBIGUOUS = (
    "the file leaves it ambiguous whether a comma or point marks decimals or thousands: {:,}. "
    "Export numbers with a decimal point and no separator of thousands."
)
_NO_AMOUNT = (
    "it is not a plain number with a known unit: {:,}. "
    "If they are many, export the unit's name as dose_unit, or look it up."
)


def carriers(frame: Frame) -> tuple[Mask, Mask]:
    """The rows that are carriers, and those that have one. A carrier of its own order's drug is dropped."""
    marks = frame["carrier"].map(lambda cell: fold(identifier(cell)))
    marked = marks.flag(_IS_CARRIER.__contains__)
    # Any other text is the name of the fluid.
    carried = ~marked & ~marks.flag(_IS_DRUG.__contains__)
    if "order_id" not in frame:
        return marked, carried
    frame.refuse_rounded(["order_id"])
    ids = combined(frame["encounter"].map(identifier), frame["order_id"].map(identifier))
    order = ids.number({key: at for at, key in enumerate(ids.values) if key[1]})

    def in_order_with(rows: Mask) -> Mask:
        found = np.zeros(len(ids.values) + 1, np.bool_)
        found[order[rows]] = True
        found[ABSENT] = False
        return found[order]

    carried |= ~marked & in_order_with(marked)
    frame.drop("carrier", marked & in_order_with(~marked))
    return marked & (order == ABSENT), carried


def dosages_of(frame: Frame, is_carrier: Mask, has_carrier: Mask, notes: list[str]) -> Coded[Dosage | None]:
    """Notes count the rows kept whose number was not taken."""
    cells = {column: frame[column].map(label) for column in DOSAGE}
    amounts = (cell for column in _AMOUNTS for cell in cells[column].values if _STARTS_AS_AMOUNT.match(cell))
    decimals = Decimals.of(amounts, frame.grid.separator)
    place = frame.grid.positions.get("maximum")
    daily = place is not None and re.search(r"da(y|ily)|24", frame.grid.header[place], re.IGNORECASE)

    def plain(values: tuple[Any, ...]) -> dict[str, Any]:
        row = dict(zip((*DOSAGE, "is_carrier", "has_carrier"), values, strict=True))
        row["unit"], duration_unit, why = (
            row.pop("dose_unit"),
            row.pop("duration_unit"),
            row.pop("prn_reason"),
        )
        for column, unit in (
            ("dose", row["unit"]),
            ("rate", row["rate_unit"]),
            ("maximum", ""),
            ("duration", ""),
        ):
            row[column] = row[column] and decimals.plain(row[column], unit)
        row["duration"] = row["duration"] and f"{row['duration']} {duration_unit}"
        if daily and row["maximum"] and not re.search(r"/|\b(per|in|a)\b", row["maximum"]):
            row["maximum"] += "/day"
        # A reason beside an order that is not as needed is its indication.
        as_needed = row["as_needed"] or _AS_NEEDED.search(row["frequency"])
        row["reason"] = why or (row["reason"] if as_needed else "")
        return row

    rows = combined(*cells.values(), of_mask(is_carrier), of_mask(has_carrier))
    dosages, faults = [], []
    for row in map(plain, rows.values):
        dosages.append(dosage_from_cells(**row))
        faults.append(_fault(row, dosages[-1]))
    for fault, count in sorted(Coded(faults, rows.rows).tally(frame.keep).items()):
        if fault:
            notes.append(f"Orders in {frame.source.name} whose dose is left out, since {fault.format(count)}")
    return Coded(dosages, rows.rows)


def _fault(row: dict[str, Any], dosage: Dosage | None) -> str:
    if any(re.search(r"\d,\d", row[column]) for column in _AMOUNTS):
        return _AMBIGUOUS
    unread = dosage and dosage.withheld in ("unclear_amount", "free_text")
    return _NO_AMOUNT if unread and _ONLY_A_NUMBER.fullmatch(row["dose"]) else ""
