"""The columns of the two kinds of table, and the names under which a header may give them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fhir_orderset.errors import InputError

# Each column's own name comes first, then these, in order of preference.
OTHER_NAMES = {
    "encounter": "encounter id, encounter number, encounter no, enc id, encntr id, stay, stay id, visit, "
    "visit id, visit number, visit no, visit occurrence id, admission id, hadm id, csn, pat enc csn id, fin",
    "patient": "patient id, patient number, patient no, pat id, person id, subject, subject id, mrn",
    "admitted": "admitted at, admitted time, admit datetime, admission datetime, admit dttm, admit dt tm, "
    "admit time, admission time, hosp admsn time, admission, encounter start, visit start datetime",
    "admitted_date": "admitted on, admit date, admission date, date admitted, date of admission",
    "ordered": "ordered at, ordered time, order datetime, ordered datetime, order dttm, order dt tm, "
    "orig order dt tm, order inst, order time, order timestamp, time ordered, authored on, authored",
    "ordered_date": "ordered on, order date, ordering date, date ordered",
    "code": "item code, order code, orderable code, item id, orderable id, catalog cd, item, orderable",
    "system": "code system, coding system, item system",
    "display": "display name, item name, order name, orderable name, order description, description",
    "type": "order type, item type, kind",
    "cohort": "cohort name",
    "service": "hospital service, specialty",
    "diagnosis": "diagnoses, diagnosis code, diagnosis codes",
    "order_set": "order set name, order set title, order set id, set, set name, smartset, powerplan",
    "dose": "dosage, dose amount",
    "dose_unit": "dose units",
    "route": "route of administration",
    "frequency": "freq",
    "default": "default state, preselected, prechecked, preticked, checked, ticked, selected",
    "required": "mandatory",
    "choice": "choice group, one of",
}


def plain(name: str) -> str:
    """A header name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


_NAMES = {column: [plain(column), *map(plain, names.split(","))] for column, names in OTHER_NAMES.items()}


@dataclass(frozen=True)
class Layout:
    """One kind of table."""

    columns: tuple[str, ...]
    required: tuple[str, ...]
    needs_mapped: bool = True
    """Whether a name mapped in the config must be in the header."""


class HeaderFinder:
    """Tries rows as the header, and remembers the nearest miss for the error message."""

    def __init__(self, layout: Layout, mapping: Mapping[str, str]) -> None:
        self._layout = layout
        self._mapped = {c: name for c, name in _checked(mapping).items() if c in layout.columns}
        self._nearest: tuple[dict[str, int], Sequence[str]] = {}, ()

    def match(self, row: Sequence[str]) -> dict[str, int] | None:
        """The position of each column that the row names, if it is the header."""
        names = [plain(cell) for cell in row]
        found = {c: names.index(plain(name)) for c, name in self._mapped.items() if plain(name) in names}
        free = {name: at for at, name in reversed(list(enumerate(names))) if at not in found.values()}
        for column in self._layout.columns:
            if column not in found and (known := [name for name in _NAMES[column] if name in free]):
                found[column] = free[known[0]]
        for column in self._layout.required:
            # A column called "order date" often holds the time too.
            if column not in found and f"{column}_date" in found:
                found[column] = found.pop(f"{column}_date")
        if not self._missing(found, row):
            return found
        if len(found) > len(self._nearest[0]):
            self._nearest = found, row
        return None

    def failure(self, label: str) -> InputError:
        found, row = self._nearest
        # A row that may be data rather than a header is never quoted.
        if len(found) < 2 or any(re.search(r"\d\d", cell) for cell in row):
            return InputError(
                f"{label} has no header with the columns {', '.join(self._layout.required)}; "
                "add one, or map the table's own names under [columns] in the config."
            )
        missing = self._missing(found, row)
        wanted = ", ".join(repr(self._mapped[c]) if c in self._mapped else c for c in missing)
        names = ", ".join(" ".join(cell.split())[:40] for cell in row[:40] if cell.strip())
        return InputError(
            f"{label} has no column {wanted} among {names}; rename one, "
            f'or write {missing[0]} = "its name" under [columns] in the config.'
        )

    def _missing(self, found: Mapping[str, int], row: Sequence[str]) -> list[str]:
        missing = [column for column in self._layout.required if column not in found]
        if self._layout.needs_mapped:
            names = set(map(plain, row))
            missing += [
                c for c, name in self._mapped.items() if plain(name) not in names and c not in missing
            ]
        return missing


def _checked(mapping: Mapping[str, str]) -> dict[str, str]:
    """The config's mapping by column. People write it either way round, and both are clear."""
    columns = {plain(column): column for column in OTHER_NAMES}
    mapped = {}
    for left, right in mapping.items():
        column, name = (left, right) if plain(left) in columns else (right, left)
        if plain(column) not in columns:
            raise InputError(f"[columns] names {left!r}; expected one of {', '.join(OTHER_NAMES)}.")
        mapped[columns[plain(column)]] = name
    return mapped
