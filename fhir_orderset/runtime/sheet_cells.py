"""The cells of a small .xlsx workbook, as text."""

import warnings
import zipfile
from pathlib import Path

from openpyxl import load_workbook
from openpyxl.utils.escape import unescape

from fhir_orderset.errors import InputError

MOST_BYTES = 512 << 20
"""Unpacked. A hundred thousand lines take about a fifth of it."""


def read_sheets(path: Path, if_too_large: str) -> dict[str, list[list[str]]]:
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            # openpyxl warns of every feature of Excel that it does not keep.
            warnings.simplefilter("ignore")
            if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > MOST_BYTES:
                raise InputError(f"{path} unpacks to more than {MOST_BYTES >> 20} MB; {if_too_large}.")
            sheets = {}
            for sheet in load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                sheets[sheet.title] = [[_text(value) for value in row] for row in sheet.values]
            return sheets
    except InputError:
        raise
    except Exception:  # openpyxl has no error of its own for a damaged file.
        raise InputError(f"{path} is damaged or is not an .xlsx workbook; save it again as .xlsx.") from None


def _text(value: object) -> str:
    return "" if value is None else unescape(str(value)).replace("\r\n", "\n")
