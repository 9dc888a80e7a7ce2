"""Looking into build.xlsx and filling it in."""

import io

from openpyxl import load_workbook

from fhir_orderset.review.workbook import render_workbook


def workbook(result):
    return load_workbook(io.BytesIO(render_workbook(result)))


def rows(sheet):
    """Each row's cells by header."""
    header, *body = sheet.iter_rows()
    return [{head.value: cell for head, cell in zip(header, row, strict=True)} for row in body]


def row(sheet, name):
    return next(cells for cells in rows(sheet) if cells.get("Order", cells["Set"]).value == name)
