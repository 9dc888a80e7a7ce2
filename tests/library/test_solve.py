"""`solve` gives for rows in memory what `run` gives for a CSV of them."""

import copy
import csv
import io
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fhir_orderset
from fhir_orderset import InputError, Settings, solve
from fhir_orderset.records import CurrentLine, CurrentSet
from orderset_tables import TableSource, memory
from tests.command import current_sets, order, orders, table

ZONE = "America/New_York"
SETTINGS = fhir_orderset.load_settings(validate="off", method="search", sets=2, timezone=ZONE)
TIMES = ["admitted", "ordered"]

# Stay 8 is admitted as New York's clocks go forward. The last three rows each lack a value.
ROWS = [
    *orders(range(12), ["101", "102"], dose="0.1", dose_unit="mg", route="PO", order_set="Old"),
    *orders(range(12), ["103"]),
    *orders(range(4, 12), ["201", "202", "203"], hours=-2.5),
    order(0, ""),
    order(1, "101") | {"ordered": ""},
    order(2, "101") | {"encounter": ""},
]


def csv_text():
    text = io.StringIO()
    writer = csv.DictWriter(text, list(ROWS[0]))
    writer.writeheader()
    writer.writerows(ROWS)
    return text.getvalue()


def in_pandas(zone="UTC", **types):
    frame = pd.read_csv(io.StringIO(csv_text()), parse_dates=TIMES)
    assert frame["code"].dtype == float
    return frame.assign(**{name: frame[name].dt.tz_convert(zone) for name in TIMES}).astype(types)


def naive_pandas():
    frame = in_pandas(ZONE)
    return frame.assign(**{name: frame[name].dt.tz_localize(None) for name in TIMES})


def in_polars():
    return pl.read_csv(csv_text().encode(), try_parse_dates=True)


def typed_records():
    def typed(name, text):
        if not text:
            return None
        if name in TIMES:
            return datetime.fromisoformat(text).astimezone(ZoneInfo(ZONE))
        return {"code": np.int64, "dose": Decimal, "patient": str.encode}.get(name, str)(text)

    return ({name: typed(name, text) for name, text in row.items()} for row in ROWS)


def sqlite_rows():
    with closing(sqlite3.connect(":memory:")) as database:
        pd.read_csv(io.StringIO(csv_text())).to_sql("orders", database)
        database.row_factory = sqlite3.Row
        return database.execute("select * from orders").fetchall()


FORMS = {
    "dicts with differing keys": lambda: ROWS[::-1],
    "a generator of typed values": typed_records,
    "DictReader": lambda: csv.DictReader(io.StringIO(csv_text())),
    "sqlite": sqlite_rows,
    "named tuples": lambda: in_pandas().itertuples(),
    "pandas": in_pandas,
    "pandas in a zone": lambda: in_pandas(ZONE),
    "pandas with no zone": naive_pandas,
    "pandas' nullable types": lambda: in_pandas(code="Int64", dose="Float32", encounter="string"),
    "pandas' categories": lambda: in_pandas(dose="float32").astype("category"),
    "pandas with an index": lambda: (
        in_pandas().set_index("encounter").set_index("code", drop=False, append=True)
    ),
    "pandas' records": lambda: in_pandas().to_dict("records"),
    "polars": in_polars,
    "polars, lazy and narrow": lambda: (
        in_polars().lazy().cast({"dose": pl.Float32, "code": pl.Float32, "route": pl.Categorical})
    ),
    "polars with no zone": lambda: in_polars().with_columns(
        pl.col(TIMES).dt.convert_time_zone(ZONE).dt.replace_time_zone(None)
    ),
}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return table(tmp_path_factory.mktemp("table") / "orders.csv", ROWS)


@pytest.fixture(scope="module")
def expected(source):
    result = fhir_orderset.run(source, source.parent / "out", SETTINGS)
    assert result.input.dropped == {"no_item": 1, "no_time": 1, "no_stay_found": 1}
    lines = {line.item: line for proposed in result.cohorts[0].sets for line in proposed.lines}
    assert (len(lines), lines["101"].dosage.dose) == (6, "0.1 mg")
    return result


def proposal(result):
    """All but the account of the input, which names a file."""
    return result.cohorts, result.input.orders_read, result.input.dropped


@pytest.mark.parametrize("form", FORMS)
def test_rows_in_any_form_give_the_result_of_their_csv(form, expected, monkeypatch, tmp_path):
    monkeypatch.setattr(memory, "ROWS_AT_ONCE", 25)
    monkeypatch.chdir(tmp_path)
    assert proposal(solve(FORMS[form](), SETTINGS)) == proposal(expected)
    assert not any(tmp_path.iterdir())


def test_an_extract_gives_the_same_and_is_left_as_it_was(source, expected, tmp_path):
    extract = TableSource().read(str(source), SETTINGS, tmp_path)
    before = repr(copy.deepcopy(extract))
    assert solve(extract, SETTINGS) == expected
    old = CurrentSet("Old", "Old", (CurrentLine("101", ("101",), on=True),))
    assert [s.title for s in solve(extract, SETTINGS, current=[old]).cohorts[0].current.sets] == ["Old"]
    assert repr(extract) == before


def test_current_sets_in_any_form_give_the_result_of_their_csv(source, tmp_path):
    path = current_sets(tmp_path / "current.csv", Old=(["101", "999"], ["102"]))
    settings = SETTINGS.model_copy(update={"revise": 2, "current": path})
    expected = fhir_orderset.run(source, tmp_path / "out", settings)
    assert expected.cohorts[0].revision.edits
    assert proposal(solve(ROWS, settings)) == proposal(expected)
    frame = pd.read_csv(path).assign(default=lambda lines: lines["default"] == "on")
    overridden = settings.model_copy(update={"current": "absent.csv"})
    for current in (frame, iter(frame.to_dict("records")), path):
        assert proposal(solve(ROWS, overridden, current=current)) == proposal(expected)


def test_columns_cohorts_and_decisions_come_from_the_settings(expected, tmp_path):
    first = next(proposed for proposed in expected.cohorts[0].sets if "101" in proposed.on)
    decided = {
        "id": first.id,
        "cohort": "all",
        "on": first.on,
        "lines": [{"item": "103", "verdict": "reject"}],
    }
    (tmp_path / "decisions.json").write_text(fhir_orderset.result.Decisions(sets=[decided]).model_dump_json())
    options = {"columns": {"code": "Artikel"}, "cohorts": [{"name": "all", "diagnosis": "J45"}]}
    settings = Settings(**dict(SETTINGS) | options | {"decisions": tmp_path / "decisions.json"})
    frame = in_polars().rename({"code": "Artikel"}).with_columns(diagnosis=pl.lit(["E11.9", "J45.1"]))
    assert sorted(s.on for s in solve(frame, settings).cohorts[0].sets) == [
        ["101", "102"],
        ["201", "202", "203"],
    ]


def test_a_previous_result_stands_for_the_folder(expected):
    later = solve([*ROWS, *orders(range(12), ["104"])], SETTINGS, previous=expected)
    assert {s.id for s in later.cohorts[0].sets} == {s.id for s in expected.cohorts[0].sets}
    assert [change.item for s in later.cohorts[0].sets for change in s.changes] == ["104"]
    with pytest.raises(InputError, match="of the job 'orderset'"):
        solve(ROWS, Settings(name="other"), previous=expected)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (lambda: "orders.csv", r"give a path or URL to run\(\)"),
        (lambda: None, "is a NoneType"),
        (list, "holds no rows"),
        (lambda: {"code": ["a"]}, "is a dict; expected a pandas or polars frame"),
        (lambda: [("visit-0000", "a")], "is a tuple"),
        (lambda: in_pandas().drop(columns="code"), "no column code"),
        (lambda: [ROWS[0], ROWS[1] | {"ordered": "soon"}], "row 3: expected ordered to be a real date"),
        (
            lambda: csv.DictReader(io.StringIO(csv_text().replace("Old", "Old,new"))),
            "row 2: expected 9 cells",
        ),
        (lambda: in_pandas().assign(encounter=float(2**53)), "rounded the encounter"),
        (lambda: in_polars().with_columns(code=pl.lit(123456789, pl.Float32)), "rounded the code"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(rows, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        solve(rows(), SETTINGS)
    assert "visit-" not in str(refusal.value)


def test_neither_library_is_imported():
    program = (
        "import sys, orderset_tables.memory, fhir_orderset.jobs.solve;"
        "assert not {'pandas', 'polars'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
