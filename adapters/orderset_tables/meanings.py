"""Stays, items and dosages from the cells of all the rows that name them."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence

from fhir_orderset.records import Concept, Dosage, Item, Stay, fold, item_key
from orderset_tables.cells import clean, commonest, kind, label
from orderset_tables.distinct import Cells

_AMOUNT = r"(?:\d[\d.,]*|\.\d+)"
_DOSE = re.compile(rf"({_AMOUNT}(?: ?- ?{_AMOUNT})?) ?((?:[^\W\d]|%)[\w%/.()]{{0,19}})?")
_DECIMAL_COMMA = re.compile(r"(?<=\b0),|,(?!\d{3}(?!\d))")


def stay_keys(values: Sequence[Cells]) -> list[Cells | None]:
    """A stay is an encounter of a patient, since some systems number each patient's visits from 1."""
    pairs = [(label(cells[0]), label(cells[1])) for cells in values]
    patients: defaultdict[str, set[str]] = defaultdict(set)
    for encounter, patient in pairs:
        if patient:
            patients[encounter].add(patient)
    only = {encounter: min(names) for encounter, names in patients.items() if len(names) == 1}
    return [(encounter, only.get(encounter, patient)) for encounter, patient in pairs]


def stays(groups: Mapping[Cells, Counter[Cells]], admissions: Sequence[float]) -> list[Stay]:
    uses = Counter(encounter for encounter, _ in groups)
    found = []
    for ((encounter, patient), rows), admitted in zip(groups.items(), admissions, strict=True):
        services = sorted(filter(None, _tally(rows, 3)))
        codes = {code.strip() for cell in _tally(rows, 4) for code in re.split("[;,|]", cell)}
        found.append(
            Stay(
                id=encounter if uses[encounter] == 1 else f"{patient}/{encounter}",
                patient=patient or f"encounter/{encounter}",
                admitted=admitted,
                cohort=commonest(_tally(rows, 2)) or None,
                services=tuple(Concept(service, code=service) for service in services),
                diagnoses=tuple(Concept(code=code) for code in sorted(codes) if code),
            )
        )
    return found


def key_of_item(cells: Cells) -> str:
    return item_key(label(cells[1]), clean(cells[0]))


def item(rows: Counter[Cells]) -> Item:
    code, system = min((clean(cells[0]), label(cells[1])) for cells in rows)
    display = commonest(_tally(rows, 2, clean))
    only_a_name = not system and (fold(code) == fold(display) or " " in code)
    return Item(code, system or None, display, kind(commonest(_tally(rows, 3))), coded=not only_a_name)


def key_of_dosage(cells: Cells) -> Cells | None:
    amount, unit, route, frequency = map(label, cells)
    dose = ""
    # Anything but an amount and its unit is free text, which could be about one patient.
    if found := _DOSE.fullmatch(amount):
        number = _DECIMAL_COMMA.sub(".", found[1]).replace(" ", "")
        number = re.sub(r"\.0{1,2}(?!\d)|(?<=\.\d)0(?!\d)", "", number)
        dose = f"{number} {found[2] or unit}".strip()
    return (dose, route, frequency) if dose or route or frequency else None


def dosage(dose: str, route: str, frequency: str) -> Dosage:
    return Dosage(dose or None, Concept(route) if route else None, Concept(frequency) if frequency else None)


def _tally(rows: Counter[Cells], column: int, read: Callable[[str], str] = label) -> Counter[str]:
    tally: Counter[str] = Counter()
    for cells, times in rows.items():
        tally[read(cells[column])] += times
    return tally
