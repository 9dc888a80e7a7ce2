"""Seeded damage to tables, with what the reader owes each: the right rows, or a refusal that names the file.

For a long run under caps on time and memory: python -m tests.tables.fuzz --seeds 20000
"""

import argparse
import gzip
import io
import logging
import random
import re
import resource
import signal
import tempfile
import zipfile
from collections import Counter
from pathlib import Path

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from orderset_tables import TableSource
from tests.tables.samples import as_text, as_workbook, orders_of, read_path

SECONDS_A_CASE = 5
MOST_BYTES = 4 * 2**30
MARKER = "Smith"

HEADER = ["encounter", "admitted", "ordered", "code", "display", "dose"]
SETS_HEADER = ["order_set", "code", "default", "display"]
DECORATION = ["", "---", "(12 rows affected)", "Completion time: 2024-05-13T10:00:00", "Elapsed: 00:00:01.20"]
INSERTS = [*'",;\t|\0\x85\u2028é#- ', '""', '4"', "9" * 30, "x" * 300]


def _order(number):
    hour = f"2024-05-13 {10 + number % 12}:00"
    return [f"{number % 5}1", "2024-05-13 10:00", hour, f"c{number}", f"{MARKER} {number}", "2 mg"]


def _line(number):
    return [f"Set {number % 3}", f"c{number}", "on", f"{MARKER} {number}"]


def _hurt(line, chance):
    at = chance.randrange(len(line) + 1)
    # A quote does harm where a cell starts or ends.
    at = chance.choice([at, *(found.start() + chance.randrange(2) for found in re.finditer("[,;\t|]", line))])
    hurt = line[:at] + chance.choice(INSERTS) + line[at + chance.choice([0, 0, 1, 5]) :]
    return hurt if any(map(str.isalnum, hurt)) and not hurt.startswith("#") else line


def damaged_text(header, rows, chance):
    """The text, and the numbers of the rows that are unharmed. Each line stays a line."""
    separator, order, whole = chance.choice(",;\t|"), list(range(len(header))), []
    lines = [separator.join(header)]
    for number, row in enumerate(rows):
        if chance.random() < 0.05:
            chance.shuffle(order)
            lines.append(separator.join(header[at] for at in order))
        if chance.random() < 0.05:
            lines.append(chance.choice(DECORATION))
        line = separator.join(row[at] for at in order)
        lines.append(_hurt(line, chance) if chance.random() < 0.15 else line)
        whole += [number] * (lines[-1] == line)
    return "".join(line + "\n" for line in lines), whole


def _refused(message, folder, place=""):
    assert str(folder) in message
    assert re.search(place, message)
    assert MARKER not in message
    return "refused"


def rows_case(folder, chance):
    """Every row is read or skipped, and an unharmed one is read rightly."""
    rows, skip = [_order(number) for number in range(chance.randrange(1, 30))], chance.random() < 0.7
    text, whole = damaged_text(HEADER, rows, chance)
    (folder / "orders.csv").write_text(text, "utf-8")
    try:
        extract = read_path(folder / "orders.csv", skip_bad_lines=skip, timezone="UTC")
    except InputError as error:
        return _refused(str(error), folder, r"line \d+")
    assert extract.orders_read + extract.skipped_lines == len(rows)
    assert {tuple(rows[at][3:5]) for at in whole} <= {
        (item.code, name)
        for item, name in zip(
            map(extract.items.__getitem__, extract.orders.item),
            map([*extract.spellings, ""].__getitem__, extract.orders.spelling),
            strict=True,
        )
    }
    return "read"


def sets_case(folder, chance):
    rows = [_line(number) for number in range(chance.randrange(1, 30))]
    text, whole = damaged_text(SETS_HEADER, rows, chance)
    (folder / "sets.csv").write_text(text, "utf-8")
    try:
        sets = TableSource().read_current(str(folder / "sets.csv"), Settings(skip_bad_lines=True))
    except InputError as error:
        return _refused(str(error), folder)
    assert sum(len(one.lines) + one.skipped_lines for one in sets) == len(rows)
    found = {(one.id, *line.keys) for one in sets for line in one.lines if line.on}
    assert {tuple(rows[at][:2]) for at in whole} <= found
    return "read"


def _packed(form, table):
    content = io.BytesIO()
    if form == "csv.gz":
        content.write(gzip.compress(as_text(table).encode(), mtime=0))
    elif form == "zip":
        with zipfile.ZipFile(content, "w") as archive:
            archive.writestr(zipfile.ZipInfo("orders.csv"), as_text(table), zipfile.ZIP_DEFLATED)
    elif form == "xlsx":
        as_workbook(table).save(content)
    else:
        import pyarrow.parquet

        columns = {name: cells for name, *cells in zip(*table, strict=True)}
        pyarrow.parquet.write_table(pyarrow.table(columns), content, write_page_checksum=True)
    return bytearray(content.getvalue())


def bytes_case(folder, chance, forms=("csv.gz", "zip", "xlsx")):
    """These forms have checksums, so damage gives every order or a refusal."""
    rows, form = [_order(number) for number in range(12)], chance.choice(forms)
    content = _packed(form, [HEADER, *rows])
    for _ in range(chance.randrange(1, 4)):
        at = chance.randrange(len(content))
        content[at : at + chance.choice([1, 1, 1, 4, 10**6])] = chance.randbytes(chance.choice([1, 1, 4]))
    (path := folder / f"orders.{form}").write_bytes(content)
    try:
        extract = read_path(path, timezone="UTC")
    except InputError as error:
        return _refused(str(error), folder)
    assert [(order[0], order[1], order[3]) for order in orders_of(extract)] == sorted(
        (row[0], row[3], number) for number, row in enumerate(rows)
    )
    return "read"


def parquet_case(folder, chance):
    return bytes_case(folder, chance, ["parquet"])


CASES = (rows_case, sets_case, bytes_case, parquet_case)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2000)
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGPROF, signal.default_int_handler)
    logging.disable()
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(parser.parse_args().seeds):
            for case in CASES:
                signal.setitimer(signal.ITIMER_PROF, SECONDS_A_CASE)
                try:
                    outcomes[case.__name__, case(Path(folder), random.Random(seed))] += 1
                except Exception as error:
                    outcomes[case.__name__, "FAILED"] += 1
                    print(f"{case.__name__}, seed {seed}: {error!r:.200}")
    signal.setitimer(signal.ITIMER_PROF, 0)
    for (name, outcome), times in sorted(outcomes.items()):
        print(name, outcome, times)
    return any(outcome == "FAILED" for _, outcome in outcomes)


if __name__ == "__main__":
    raise SystemExit(main())
