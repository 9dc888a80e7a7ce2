"""build.xlsx: the drafts for a builder whose EHR has no PlanDefinition."""

import io
import re
import zipfile

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from fhir_orderset.result import Result
from fhir_orderset.review import formulary_sheet, layout, sheets
from fhir_orderset.review.sheets import Row, Value
from fhir_orderset.review.summary_sheet import Heading, summary

_TO_FILL_IN = (layout.DECISION, layout.COMMENT, layout.NEW_TITLE)
_KEYS = (layout.SET_ID, layout.COHORT_KEY, layout.REVISES, layout.ITEM, layout.AS_REVIEWED)
_TEXT = "@"
_WIDEST = 44

_BOLD = Font(name="Calibri", size=11, bold=True)
_WHITE = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
_GREY = Font(name="Calibri", size=11, color="6B7280")
_TEAL = PatternFill("solid", fgColor="0F5F66")
_YELLOW = PatternFill("solid", fgColor="FFF8DC")
_RULE = Border(bottom=Side(style="thin", color="DDDDDD"))
_WRAPPED = Alignment(horizontal="left", vertical="top", wrap_text=True)


def render_workbook(result: Result) -> bytes:
    """The same result always gives the same bytes."""
    book = Workbook()
    book.properties.creator = "fhir-orderset"
    book.remove(book.worksheets[0])
    _write_summary(book.create_sheet(layout.SUMMARY), result)
    for title, rows in sheets.tables(result).items():
        if rows:
            _write_table(book.create_sheet(title), rows)
    saved = io.BytesIO()
    book.save(saved)
    return _undated(saved)


def _write_summary(sheet: Worksheet, result: Result) -> None:
    sheet.sheet_view.showGridLines = False
    for row, values in enumerate(summary(result), 1):
        for column, value in enumerate(values, 1):
            _put(sheet, row, column, value)
            sheet.cell(row, column).alignment = _WRAPPED
            if isinstance(value, Heading):
                sheet.cell(row, column).font = _BOLD
    sheet.column_dimensions["A"].width = 44
    sheet.column_dimensions["B"].width = 100
    _fit_to_paper(sheet)


def _write_table(sheet: Worksheet, rows: list[Row]) -> None:
    fullest = max(rows, key=len)
    headers = list(fullest)
    to_fill_in = formulary_sheet.TO_FILL_IN if sheet.title == formulary_sheet.TITLE else _TO_FILL_IN
    for column, header in enumerate(headers, 1):
        head = sheet.cell(1, column, header)
        head.font, head.fill, head.alignment = _WHITE, _TEAL, _WRAPPED
        values = [row.get(header) for row in rows]
        for row, value in enumerate(values, 2):
            _put(sheet, row, column, value)
            cell = sheet.cell(row, column)
            if header in to_fill_in:
                # As text, or a comment such as 1/2 would turn into a date.
                cell.fill, cell.border, cell.number_format = _YELLOW, _RULE, _TEXT
            elif header in _KEYS:
                cell.font = _GREY
        letter = get_column_letter(column)
        longest = max(len(str(value or "")) for value in values)
        least = 30 if header in (layout.COMMENT, layout.NEW_TITLE) else 13
        sheet.column_dimensions[letter].width = min(max(longest + 2, least), _WIDEST)
        if header == layout.DECISION:
            verdicts = layout.ON_THE_WHOLE if layout.NEW_TITLE in headers else layout.VERDICTS
            choices = DataValidation(type="list", formula1=f'"{",".join(verdicts)}"', allow_blank=True)
            choices.add(f"{letter}2:{letter}{len(rows) + 1}")
            sheet.add_data_validation(choices)
    sheet.row_dimensions[1].height = 32
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = sheet.dimensions
    sheet.print_title_rows = "1:1"
    _fit_to_paper(sheet)


def _put(sheet: Worksheet, row: int, column: int, value: Value) -> None:
    if value is None or value == "":
        return
    if not isinstance(value, str):
        cell = sheet.cell(row, column, value)
        if isinstance(value, sheets.Share):
            cell.number_format = "0%"
        return
    cell = sheet.cell(row, column, layout.printable(value))
    # openpyxl takes "=..." for a formula. The prefix keeps it, and "007", text when someone edits the cell.
    cell.data_type = "s"
    if not value[0].isalpha():
        cell.quotePrefix = True


def _fit_to_paper(sheet: Worksheet) -> None:
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.page_setup.fitToPage = True


def _undated(saved: io.BytesIO) -> bytes:
    """The workbook without the time of saving, which is in its properties and on every zip entry."""
    undated = io.BytesIO()
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(undated, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name == "docProps/core.xml":
                content = re.sub(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>", b"", content)
            target.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return undated.getvalue()
