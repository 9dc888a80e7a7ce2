"""The rows of a hospital's own formulary, from a text table or a workbook."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from fhir_orderset.errors import InputError
from fhir_orderset.result import FormularyRow
from fhir_orderset.runtime.progress import log
from fhir_orderset.runtime.small_table import headed_tables

HEADERS = {
    "name": "Name",
    "ingredients": "Ingredients",
    "high_alert": "High-alert",
    "drug_class": "Class",
    "purpose": "Purpose",
    "hazard": "Hazard",
    "section": "Section",
    "other_names": "Other names",
    "when": "When",
    "item": "Item",
}
SHOWN_ONLY = ("Patients", "Recognised")

_SYNONYMS = {
    "name": "drug drugname medication medicationname medicine display generic genericname",
    "ingredients": "ingredient activeingredient activeingredients sameas",
    "high_alert": "highrisk highalertmedication ishighalert",
    "drug_class": "drugclass therapeuticclass",
    "other_names": "synonyms aliases brand brands brandname brandnames",
    "item": "code itemkey",
}
_NAMING = {"name", "item", "when"}


def _key(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold())


_FIELDS = {_key(header): field for field, header in HEADERS.items()} | {
    synonym: field for field, synonyms in _SYNONYMS.items() for synonym in synonyms.split()
}


def read_rows(path: Path, encoding: str | None) -> list[tuple[str, FormularyRow]]:
    """Each row that says something, with its place. The header may stand under a title."""
    found: list[tuple[str, FormularyRow]] = []
    headed = False
    for place, rows, at in headed_tables(path, encoding, _is_header):
        headed = True
        found += _filled(place, rows, at)
    if not headed:
        raise InputError(
            f"{path} has no header with Name or Item and one of Ingredients, High-alert, Class, Purpose, "
            "Hazard and Section; give --formulary such a table, or a build.xlsx that has a Formulary sheet."
        )
    if not found:
        log.warning("No row of %s is filled in, so only the built-in formulary is used.", path)
    return found


def _fields(header: Sequence[str]) -> list[str | None]:
    fields = [_FIELDS.get(_key(cell)) for cell in header]
    # In a list of ingredients, that column is what names the row.
    listed = not {"name", "item"}.intersection(fields)
    return ["name" if listed and field == "ingredients" else field for field in fields]


def _is_header(cells: Sequence[str]) -> bool:
    fields = set(filter(None, _fields(cells)))
    # The other sheets of build.xlsx have items and sections too.
    return bool(fields & {"name", "item"} and fields - _NAMING and "setid" not in map(_key, cells))


def _filled(place: str, rows: Sequence[Sequence[str]], at: int) -> Iterator[tuple[str, FormularyRow]]:
    header, fields = rows[at], _fields(rows[at])
    for field in filter(None, fields):
        if fields.count(field) > 1:
            both = " and ".join(repr(cell) for cell, f in zip(header, fields, strict=True) if f == field)
            raise InputError(f"{place}, row {at + 1}: {both} are the same column; keep one.")
    others = [cell for cell, f in zip(header, fields, strict=True) if cell.strip() and not f]
    if ignored := [cell for cell in others if cell not in SHOWN_ONLY]:
        log.warning("%s: these columns are not used: %s.", place, ", ".join(ignored))
    for number, cells in enumerate(rows[at + 1 :], at + 2):
        here = f"{place}, row {number}"
        if any(cell.strip() for cell in cells[len(header) :]):
            raise InputError(f"{here} has more cells than the header; quote a cell that holds the separator.")
        given = {field: cell.strip() for field, cell in zip(fields, cells, strict=False) if field}
        if any(cell for field, cell in given.items() if field not in _NAMING):
            if not (given.get("name") or given.get("item")):
                raise InputError(f"{here} has neither a Name nor an Item; say which drug it is about.")
            yield here, FormularyRow(**given)
