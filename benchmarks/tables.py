"""Reading the simulated hospital as one CSV, as three, and as three of Parquet.

python -m benchmarks.tables --baseline 0851e20 --engines

Ratios are to the first row: the baseline's reader on the one CSV, or else this one's. With --engines, polars
and DuckDB split, join and number the three files, which is less than the reader does: they clean no cell,
make no records, and take only a clean file.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

from benchmarks import report
from benchmarks.baseline import environment_of, unpacked
from benchmarks.meter import apart
from fhir_orderset.plugins import ward_writer
from fhir_orderset.ward import Ward, simulate

OF_STAYS = ("encounter", "patient", "admitted", "cohort", "service", "diagnosis")

READER = """
from fhir_orderset.settings import Settings
from orderset_tables import TableSource
begin()
orders = len(TableSource().read(str(path), Settings(), Path()).orders)
"""
POLARS = """
import polars as pl
begin()
scan = lambda name, time: pl.scan_csv(path / name, infer_schema=False).with_columns(
    pl.col(time).str.to_datetime("%+", time_zone="UTC"))
joined = pl.concat([scan(f"{name}.csv", "ordered") for name in ("medication", "service")]).join(
    scan("stays.csv", "admitted").select("encounter", "admitted"), on="encounter", how="left")
coded = joined.select(pl.col(pl.String).cast(pl.Categorical), pl.col("ordered") - pl.col("admitted"))
orders = len(coded.collect(engine="streaming"))
"""
DUCKDB = """
import duckdb
begin()
duckdb.sql("set enable_progress_bar = false")
duckdb.sql(f'''create table orders as select o.* exclude (ordered),
    epoch(ordered::timestamptz) - epoch(admitted::timestamptz) as seconds
    from read_csv(['{path}/medication.csv', '{path}/service.csv'], all_varchar=true) o
    left join read_csv('{path}/stays.csv', all_varchar=true) using (encounter)''')
names = [name for name in duckdb.table("orders").columns if name != "seconds"]
for name in names:
    duckdb.sql(f"create type {name}_ as enum (select distinct coalesce({name}, '') from orders)")
codes = ", ".join(f"enum_code(coalesce({name}, '')::{name}_)" for name in names)
orders = len(duckdb.sql(f"select seconds, {codes} from orders").fetchnumpy()["seconds"])
"""
# A process of its own for each run, since the baseline is other code under the same names.
FRAME = """
import json, sys, time
from pathlib import Path
path = Path(sys.argv[1])
def begin():
    global began
    began = time.perf_counter(), time.process_time()
{}
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(json.dumps([orders, time.perf_counter() - began[0], time.process_time() - began[1], int(peak) * 1024]))
"""


def hospital(stays: int) -> Ward:
    return simulate(stays, items=5000, orders_per_stay=100, current_sets=700)


def write(stays: int, folder: Path) -> None:
    split(ward_writer("csv")(hospital(stays), folder / "csv"), folder)


def split(one: Path, folder: Path) -> tuple[Path, Path]:
    """Folders of medications, services and stays: as CSV, and as Parquet."""
    (three := folder / "three").mkdir()
    with ExitStack() as files:
        rows = csv.DictReader(files.enter_context(one.open(encoding="utf-8", newline="")))
        of_orders = ["encounter", *(name for name in rows.fieldnames or () if name not in OF_STAYS)]
        writers = {}
        for name, columns in {"medication": of_orders, "service": of_orders, "stays": OF_STAYS}.items():
            file = files.enter_context((three / f"{name}.csv").open("w", encoding="utf-8", newline=""))
            writers[name] = csv.DictWriter(file, columns, extrasaction="ignore")
            writers[name].writeheader()
        seen = set()
        for row in rows:
            writers[row["type"]].writerow(row)
            if row["encounter"] not in seen:
                seen.add(row["encounter"])
                writers["stays"].writerow(row)
    write_parquet(three, folder / "parquet")
    return three, folder / "parquet"


def write_parquet(tables: Path, folder: Path) -> None:
    import polars as pl

    folder.mkdir()
    for path in tables.iterdir():
        times = pl.col("admitted" if path.stem == "stays" else "ordered").str.to_datetime(
            "%+", time_zone="UTC"
        )
        pl.scan_csv(path, infer_schema=False).with_columns(times).sink_parquet(
            folder / f"{path.stem}.parquet"
        )


def measured(code: str, path: Path, checkout: Path | None = None) -> tuple[int, float, float, int]:
    """Orders kept, wall and CPU seconds, and the peak of memory."""
    command = [sys.executable, "-P", "-c", FRAME.format(code), str(path)]
    orders, wall, cpu, peak = json.loads(subprocess.check_output(command, env=environment_of(checkout)))
    return orders, wall, cpu, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stays", type=int, default=50_000)
    parser.add_argument("--folder", type=Path, help="Keep the hospital here, or use what is already here.")
    parser.add_argument("--baseline", help="A git revision whose reader to compare with.")
    parser.add_argument("--engines", action="store_true", help="Also polars and, if it is installed, DuckDB.")
    options = parser.parse_args()
    report.header(["Run"], ["Orders", "Seconds", "CPU seconds", "CPU ratio", "Peak MB", "Memory ratio"])
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        one, three, parquet = (folder / name for name in ("csv/orders.csv", "three", "parquet"))
        if not parquet.exists():
            apart(write, options.stays, folder)
        runs = {}
        if options.baseline:
            runs[f"{options.baseline}, one CSV"] = READER, one, unpacked(options.baseline, Path(scratch))
        runs |= {
            "one CSV": (READER, one),
            "three CSV": (READER, three),
            "three Parquet": (READER, parquet),
        }
        for name, code in {"polars": POLARS, "duckdb": DUCKDB}.items():
            if options.engines and find_spec(name):
                runs[f"{name}, three CSV"] = code, three
        first = None
        for name, arguments in runs.items():
            orders, wall, cpu, peak = measured(*arguments)
            first = first or (orders, cpu, peak)
            assert orders == first[0], f"{name} read other orders"
            figures = f"{wall:.1f}", f"{cpu:.1f}", f"{cpu / first[1]:.2f}", f"{peak / 1e6:,.0f}"
            report.row(name, f"{orders:,}", *figures, f"{peak / first[2]:.2f}")


if __name__ == "__main__":
    main()
