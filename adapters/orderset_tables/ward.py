"""The simulated ward as two tables: its orders and its current sets."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fhir_orderset.records import Dosage, Stay
from fhir_orderset.ward import Ward, WardSet, timestamps
from orderset_tables.current import COLUMNS

HEADER = (
    "encounter,patient,admitted,cohort,service,diagnosis,ordered,"
    "system,code,display,type,order_set,dose,route,frequency"
)


def write_ward(ward: Ward, folder: Path) -> Path:
    """Writes `orders.csv`, which it returns, and `current-sets.csv` for `--current`."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "current-sets.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([COLUMNS, *(row for one in ward.sets for row in _set_rows(one, ward))])

    # Each part of a row is quoted once, not once an order. The last of a list is what ABSENT picks.
    admissions = timestamps(np.array([stay.admitted for stay in ward.stays]))
    stays = [_stay_cells(stay, admitted) for stay, admitted in zip(ward.stays, admissions, strict=True)]
    items = [_cells((item.system, item.code, item.display, item.kind)) for item in ward.items]
    sets = [*(_cells([one.title]) for one in ward.sets), ""]
    dosages = [*map(_dosage_cells, ward.dosages), ",,"]
    columns = ward.orders.stay, ward.orders.item, ward.orders.order_set, ward.orders.dosage
    path = folder / "orders.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(HEADER + "\n")
        for part, times in ward.batches():
            file.writelines(
                f"{stays[stay]},{time},{items[item]},{sets[named]},{dosages[dosage]}\n"
                for time, stay, item, named, dosage in zip(
                    times, *(column[part].tolist() for column in columns), strict=True
                )
            )
    return path


def _cells(values: Iterable[str | None]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(values)
    return text.getvalue()


def _stay_cells(stay: Stay, admitted: str) -> str:
    diagnoses = ";".join(diagnosis.code or "" for diagnosis in stay.diagnoses)
    return _cells((stay.id, stay.patient, admitted, stay.cohort, stay.services[0].label, diagnoses))


def _dosage_cells(dosage: Dosage) -> str:
    return _cells((dosage.dose, *(part.label if part else "" for part in (dosage.route, dosage.frequency))))


def _set_rows(current: WardSet, ward: Ward) -> Iterable[tuple[str | None, ...]]:
    for line in current.lines:
        item = ward.items[line.item]
        flags = "yes" if line.required else "", "one of" if line.one_of else ""
        yield (
            current.title,
            item.code,
            "on" if line.on else "off",
            item.system,
            item.display,
            item.kind,
            *flags,
        )
    if current.advice:
        yield current.title, "", "off", "", current.advice, "", "", ""
