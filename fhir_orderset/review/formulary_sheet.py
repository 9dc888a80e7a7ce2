"""The workbook's sheet of unknown drugs, which can be filled in and given back as `--formulary`."""

from fhir_orderset.formulary.own_file import HEADERS, SHOWN_ONLY
from fhir_orderset.result import FormularyRow, Result

TITLE = "Formulary"
TO_FILL_IN = tuple(header for field, header in HEADERS.items() if field not in ("name", "item"))
SOURCE = (
    "Classes, sections and high-alert flags come from a built-in formulary that is model-labelled and has "
    "not been checked by a pharmacist. A drug that it does not know is shown as unknown."
)
HOW_TO_FILL_IN = (
    f"On the {TITLE} sheet, give each unknown drug its Ingredients, or say under High-alert: yes, no, iv or "
    "injection. The other columns are optional. Then give this file to fhir-orderset with --formulary."
)


def formulary_rows(result: Result) -> list[dict[str, str | int | float | None]]:
    """The unknown drugs, and then the rows that the run was given, so that the sheet can take their place."""
    given = {row.item: row for row in result.formulary if row.item}
    rows = [
        _row(
            given.get(drug.item) or FormularyRow(name=drug.display, item=drug.item),
            drug.patients,
            "; ".join(drug.recognised),
        )
        for drug in result.unknown_drugs
    ]
    unknown = {drug.item for drug in result.unknown_drugs}
    return rows + [_row(row, None, "") for row in result.formulary if row.item not in unknown]


def _row(row: FormularyRow, patients: int | None, recognised: str) -> dict[str, str | int | float | None]:
    shown = dict(zip(SHOWN_ONLY, (patients, recognised), strict=True))
    return (
        {HEADERS["name"]: row.name} | shown | {head: getattr(row, field) for field, head in HEADERS.items()}
    )
