"""The installed command, run as a user runs it."""

import csv
import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zipfile import ZipFile

COMMAND = str(Path(sys.executable).parent / "fhir-orderset")
COLUMNS = ["encounter", "patient", "admitted", "ordered", "code"]


def command(*arguments, status=0, timeout=600, **options):
    done = subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=timeout, **options
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def result_of(out):
    return json.loads((out / "result.json").read_text("utf-8"))


def outputs(out):
    """Every visible file of an output folder."""
    files = (path for path in out.rglob("*") if path.is_file() and not path.name.startswith("."))
    return {path.relative_to(out).as_posix(): path.read_bytes() for path in files}


def all_text(out):
    """All that those files say, the workbook's parts included."""
    contents = []
    for name, content in outputs(out).items():
        if name.endswith(".xlsx"):
            with ZipFile(out / name) as workbook:
                content = b"".join(map(workbook.read, workbook.namelist()))
        contents.append(content)
    return b"".join(contents).decode(errors="replace")


def order(stay, code, hours=0.5, patient=None, **columns):
    """A row of a table of orders. Stay n is admitted n days after the first."""
    admitted = datetime(2031, 3, 1, 9, tzinfo=UTC) + timedelta(days=stay)
    times = admitted.isoformat(), (admitted + timedelta(hours=hours)).isoformat()
    ids = f"visit-{stay:04}", f"person-{stay if patient is None else patient:04}"
    return dict(zip(COLUMNS, [*ids, *times, code], strict=True)) | columns


def orders(stays, codes, **columns):
    return [order(stay, code, **columns) for stay in stays for code in codes]


def table(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def current_sets(path, **sets):
    """Each set as its on codes and its off codes."""
    rows = [
        {"order_set": name, "code": code, "default": default}
        for name, lines in sets.items()
        for default, codes in zip(("on", "off"), lines, strict=True)
        for code in codes
    ]
    return str(table(path, rows))
