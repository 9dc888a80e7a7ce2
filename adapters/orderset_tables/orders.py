"""Tables of orders and stays as an extract. Nothing in it depends on the order of the rows."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.errors import InputError
from fhir_orderset.records import ABSENT, Clinician, Concept, Dosage, Extract, Orders, OrderType
from fhir_orderset.settings import Settings
from fhir_orderset.ward import SYSTEM as SIMULATED_SYSTEM
from orderset_tables.cells import identifier, label
from orderset_tables.coded import Coded, Mask, combined
from orderset_tables.columns import CODES
from orderset_tables.dosages import carriers, dosages_of
from orderset_tables.frame import Frame
from orderset_tables.grid import HeldTable
from orderset_tables.items import Naming, gives_code, items_of, namings_of
from orderset_tables.kinds import Typed, TypeReport, kinds_of
from orderset_tables.omop import is_omop, read_omop, with_concepts
from orderset_tables.reader import Reader
from orderset_tables.stays import Stays
from orderset_tables.timing import offsets_of, option_needing_dates, seconds_of

Record = TypeVar("Record")

FEWEST_TO_JUDGE = 100


@dataclass(frozen=True)
class _Part:
    """The orders of one table."""

    frame: Frame
    seconds: NDArray[np.float64]
    kinds: Coded[Typed]
    namings: Coded[Naming]
    dosages: Coded[Dosage | None]


def read_orders(location: Path | HeldTable, settings: Settings) -> Extract:
    reader = Reader(location, settings)
    if is_omop(reader):
        concepts = read_omop(reader)
        return with_concepts(_extract(reader, ()), concepts)
    reader.read_all()
    reader.finish()
    return _extract(reader, settings.stay_class)


def _extract(reader: Reader, classes: Sequence[str]) -> Extract:
    settings, notes, stays = reader.settings, reader.notes, Stays(reader.frames)
    has_dates = bool(np.isfinite(stays.admitted[:-1]).any())
    parts = [_part(frame, reader, stays, classes) for frame in reader.frames if frame.holds == "orders"]
    frames = [part.frame for part in parts]
    if (
        not has_dates
        and any(frame.keep.any() for frame in frames)
        and (option := option_needing_dates(settings))
    ):
        raise InputError(
            f"{option} needs the dates of admission, and these orders have only times from admission; "
            "leave it out, or give the dates with --stays."
        )
    items, item_numbers = items_of(_tally([(part.namings, part.frame.keep) for part in parts]), notes)
    report = TypeReport(settings.min_patients)
    for part in parts:
        part.frame.drop("no_item", part.namings.number(item_numbers) == ABSENT)
        report.add(part.frame, part.kinds, stays.patients_of(part.frame))
    report.tell(notes)
    notes += _doubts(parts)

    def numbered(
        columns: Sequence[Coded[Record | None]], key: Callable[[Any], Any] | None = None
    ) -> tuple[list[Record], NDArray[np.int32]]:
        """The values that kept orders have, sorted, and each order's number among them."""
        kept = [(column, frame.keep) for column, frame in zip(columns, frames, strict=True)]
        values = sorted(filter(None, _tally(kept)), key=key)
        numbers = {value: number for number, value in enumerate(values)}
        return values, np.concatenate([column.take(keep).number(numbers) for column, keep in kept])

    stay = np.concatenate([stays.of(frame)[frame.keep] for frame in frames])
    used = np.bincount(stay, minlength=len(stays.keys)) > 0
    set_names, order_set = numbered([frame["order_set"].map(label) for frame in frames])
    dosages, dosage = numbered([part.dosages for part in parts], repr)
    spellings, spelling = numbered([part.namings.map(lambda naming: naming.name) for part in parts])
    has_clinicians = any("clinician" in frame or "role" in frame for frame in frames)
    clinicians, clinician = (
        numbered(list(map(_clinicians, frames)), _in_order) if has_clinicians else ([], None)
    )
    joined = {naming for naming, number in item_numbers.items() if not gives_code(naming, items[number])}
    orders = Orders(
        stay=(np.cumsum(used, dtype=np.int32) - 1)[stay],
        item=np.concatenate([part.namings.take(part.frame.keep).number(item_numbers) for part in parts]),
        seconds=np.concatenate([part.seconds[part.frame.keep].round(3) for part in parts]),
        order_set=order_set,
        dosage=dosage,
        clinician=clinician if clinicians else None,
        spelling=spelling,
        gives_code=np.concatenate([~p.namings.flag(joined.__contains__)[p.frame.keep] for p in parts]),
    )
    types = [_order_type(frame, stays) for frame in frames]
    return Extract(
        stays=stays.records(np.flatnonzero(used).tolist()),
        items=items,
        orders=orders,
        orders_read=sum(one.read for one in types),
        dropped=sum((one.dropped for one in types), Counter()),
        skipped_lines=reader.bad.count,
        set_names=set_names,
        dosages=dosages,
        notes=notes,
        simulated=any(item.system == SIMULATED_SYSTEM for item in items),
        clinicians=clinicians,
        spellings=spellings,
        encounter_kinds=stays.kinds(classes),
        order_types=types,
        dated=bool(np.isfinite(stays.admitted[:-1][used]).all()),
    )


def _part(frame: Frame, reader: Reader, stays: Stays, classes: Sequence[str]) -> _Part:
    settings = reader.settings
    offsets = offsets_of(frame, reader)
    frame.refuse_rounded(CODES)
    carrying = carriers(frame)
    stays.drop_strays(frame, classes)
    kinds = kinds_of(frame, settings.types, by_name=reader.several)
    namings = namings_of(frame, kinds)
    frame.drop("no_item", namings.flag(lambda naming: not naming.code))
    needs_dates = bool(option_needing_dates(settings) and np.isfinite(stays.admitted[:-1]).any())
    seconds = seconds_of(frame, offsets, stays.admitted[stays.of(frame)], needs_dates)
    frame.times.clear()
    return _Part(frame, seconds, kinds, namings, dosages_of(frame, *carrying, reader.notes))


def _doubts(parts: Sequence[_Part]) -> Iterator[str]:
    """Signs that a file or a column was taken for what it is not."""
    seen: dict[tuple[int, frozenset[str], float], str] = {}
    for part in parts:
        frame, name = part.frame, part.frame.source.name
        kept = int(frame.keep.sum())
        if kept >= FEWEST_TO_JUDGE and len(set(part.namings.map(attrgetter("code")).values)) >= len(frame):
            yield f"Each row of {name} has a code of its own; if it is a row's id, map `code` in the config."
        codes = frozenset(naming.code for naming in part.namings.tally(frame.keep))
        first = seen.setdefault((kept, codes, float(part.seconds[frame.keep].round().sum())), name)
        if kept >= FEWEST_TO_JUDGE and first != name:
            yield f"{name} seems to be a copy of {first}, and the orders of both are counted; remove one."


def _tally(columns: Sequence[tuple[Coded[Any], Mask]]) -> Counter[Any]:
    tally: Counter[Any] = Counter()
    for column, rows in columns:
        tally.update(column.tally(rows))
    return tally


def _clinicians(frame: Frame) -> Coded[Clinician | None]:
    frame.refuse_rounded(["clinician"])
    return combined(frame["clinician"].map(identifier), frame["role"].map(label)).map(
        lambda cells: Clinician(cells[0], Concept(cells[1]) if cells[1] else None) if any(cells) else None
    )


def _in_order(clinician: Clinician) -> tuple[str, str]:
    return clinician.id, clinician.role.text if clinician.role else ""


def _order_type(frame: Frame, stays: Stays) -> OrderType:
    patients = set(stays.patients_of(frame).values) - {ABSENT}
    return OrderType(
        frame.source.name, int(frame.keep.sum()) + frame.dropped.total(), +frame.dropped, len(patients)
    )
