"""Seeded damage to tables, with what the reader owes each: the right rows, or a refusal that names the file.

It runs under caps on time and memory. For a long run: python -m tests.tables.fuzz --seeds 20000
"""

import argparse
import gzip
import io
import logging
import random
import re
import resource
import signal
import sys
import tempfile
import zipfile
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from orderset_tables import TableSource
from tests.tables.samples import as_text, as_workbook, orders_of, read_path

SECONDS_A_CASE = 20
"""Of CPU. A case takes milliseconds, so only a hang comes near it."""
MOST_BYTES = 2 * 2**30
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


def join_case(folder, chance):
    """Damage to the stays or to a look-up neither doubles nor loses an order, and harms no other stay."""
    (folder := folder / "extract").mkdir(exist_ok=True)
    stays = [[f"{number}1", f"2024-05-13 0{number}:00", MARKER] for number in range(5)]
    stays_text, whole = damaged_text(["encounter", "admitted", "cohort"], stays, chance)
    names = [[f"c{number % 8}", f"{MARKER} {number % 9}", "1"] for number in range(12)]
    orders = [[f"{number % 6}1", "2024-05-13 10:00", f"c{number}"] for number in range(18)]
    (folder / "stays.csv").write_text(stays_text, "utf-8")
    (folder / "names.csv").write_text(damaged_text(["code", "name", "active"], names, chance)[0], "utf-8")
    (folder / "orders.csv").write_text(as_text([["encounter", "ordered", "code"], *orders]), "utf-8")
    lookup = {"file": "names", "on": "code", "columns": {"display": "name"}}
    try:
        extract = read_path(
            folder, skip_bad_lines=True, timezone="UTC", tables=[{"file": "orders", "lookups": [lookup]}]
        )
    except InputError as error:
        return _refused(str(error), folder)
    assert extract.orders_read == len(orders)
    found = {(stay, code, hours) for stay, code, _, hours in orders_of(extract)}
    assert {(f"{n % 6}1", f"c{n}", 10 - n % 6) for n in range(18) if n % 6 in whole} <= found
    return "read"


CASES = (rows_case, sets_case, join_case, bytes_case, parquet_case)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2000)
    seeds = parser.parse_args().seeds
    cases = [case for case in CASES if case is not parquet_case or find_spec("pyarrow")]
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    # An exit, which no handler of the reader's takes for a damaged file.
    signal.signal(signal.SIGPROF, lambda *_: sys.exit(f"{case.__name__}, seed {seed}: past the cap on time"))
    logging.disable()
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(seeds):
            for case in cases:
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
