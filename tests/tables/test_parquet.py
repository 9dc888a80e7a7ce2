import sys
import zipfile
from datetime import time, timedelta
from decimal import Decimal

import pytest

from fhir_orderset.errors import InputError
from tests.tables.samples import EXPECTED, HEADER, ORDERS, ZONE, orders_of, read_path

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")

COLUMNS = dict(zip(HEADER, map(list, zip(*ORDERS, strict=True)), strict=True))


def saved(folder, **columns):
    pq.write_table(pa.table(COLUMNS | columns), folder / "orders.parquet", row_group_size=3)
    return folder / "orders.parquet"


def local(name):
    return [moment.replace(tzinfo=None) for moment in COLUMNS[name]]


@pytest.mark.parametrize(
    "columns",
    [
        {},
        {"ordered": pa.array(local("ordered"), pa.timestamp("ns")), "route": pa.nulls(4)},
        {"ordered": [moment.isoformat() for moment in COLUMNS["ordered"]]},
        {
            "code": pa.array(COLUMNS["code"]).dictionary_encode(),
            "display": pa.array(COLUMNS["display"], pa.large_string()),
        },
        {
            "order date": [moment.date() for moment in local("ordered")],
            "ordered": [time(moment.hour, moment.minute) for moment in local("ordered")],
        },
        {
            "order date": [moment.replace(hour=0, minute=0) for moment in local("ordered")],
            "ordered": [moment.replace(1900, 1, 1) for moment in local("ordered")],
        },
    ],
)
def test_parquet_gives_the_clean_result(tmp_path, columns):
    assert orders_of(read_path(saved(tmp_path, **columns), timezone=ZONE)) == EXPECTED


def test_numbers_and_missing_values_keep_their_meaning(tmp_path):
    path = saved(
        tmp_path,
        encounter=[123456789012.0, 123456789012.0, None, 8.0],
        ordered=[*COLUMNS["ordered"][:3], None],
        dose=pa.array([0.1, 2.125, 1, 1], pa.float32()),
        rate=[None, Decimal("1.000"), None, None],
        dose_unit=["mg"] * 4,
        rate_unit=["mg/h"] * 4,
    )
    extract = read_path(path)
    assert (extract.stays[0].id, extract.dropped) == ("123456789012", {"no_stay_found": 1, "no_time": 1})
    first, second = (extract.dosages[at] for at in extract.orders.dosage)
    assert (first.amount.value, second.amount.value, second.rate.value) == (0.1, 2.125, 1)


def test_parquet_is_read_inside_a_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "extract.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(saved(tmp_path), "orders/part-0.parquet")
    assert orders_of(read_path(tmp_path / "extract.zip")) == EXPECTED


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"minutes": [timedelta(minutes=5)] * 4}, "expected minutes to be one column of text"),
        ({"code": [["a"]] * 4}, "expected code to be one column of text"),
        ({"encounter": [7.1e18] * 4}, "row 1: .* rounded the encounter"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, columns, cause):
    with pytest.raises(InputError, match=cause):
        read_path(saved(tmp_path, **columns))


def test_without_the_extra_the_error_names_it(tmp_path, monkeypatch):
    path = saved(tmp_path)
    monkeypatch.delitem(sys.modules, "orderset_tables.parquet", raising=False)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"fhir-orderset\[parquet\]"):
        read_path(path)
