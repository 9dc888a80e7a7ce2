import gzip
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from orderset_tables import TableSource
from tests.tables.samples import HEADER, ZONE, as_text, orders_of, read, rows, save
from tests.tables.test_times import LOCAL

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
moments = st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)).map(
    lambda t: t.replace(second=0, microsecond=0)
)
names = st.text('ab0é喘,;|"\t\n', max_size=8).map(lambda text: f"x{text}x")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


@seeded
@given(
    admitted=moments,
    orders=st.lists(st.tuples(moments, names), min_size=1, max_size=6),
    spelling=st.sampled_from(LOCAL),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
)
def test_what_is_saved_is_what_is_read(folder, admitted, orders, spelling, separator, encoding, line_end):
    table = [
        ["1", "p", admitted.strftime(spelling), time.strftime(spelling), code, ""] for time, code in orders
    ]
    content = as_text([HEADER, *table], separator, lineterminator=line_end).encode(encoding)
    extract = read(folder, content, date_order="mdy" if spelling.startswith("%m") else "dmy")
    assert extract.stays[0].admitted == admitted.replace(tzinfo=UTC).timestamp()
    assert orders_of(extract) == sorted(
        ("1", " ".join(code.split()), "", (time - admitted).total_seconds() / 3600) for time, code in orders
    )


@seeded
@given(st.data())
def test_the_order_of_rows_does_not_matter(folder, data):
    times = st.sampled_from(["", "2024-05-13", "13/05/2024 10:00", "13/05/2024 12:00"])
    few = st.sampled_from(["", "1", "2"])
    header = [*HEADER, "cohort", "order_set", "dose", "type"]
    table = data.draw(st.lists(st.tuples(few, few, times, times, *[few] * 6), max_size=12))
    first, second = (read(folder, [header, *order]) for order in (table, data.draw(st.permutations(table))))
    for part in ("stays", "items", "dropped", "set_names", "dosages", "spellings", "notes"):
        assert getattr(first, part) == getattr(second, part)
    columns = ([column for column in vars(e.orders).values() if column is not None] for e in (first, second))
    assert len({tuple(sorted(zip(*each, strict=True))) for each in columns}) == 1


@seeded
@given(
    changes=st.lists(st.tuples(st.integers(0, 400), st.integers(0, 9), st.binary(max_size=4)), max_size=4),
    packed=st.booleans(),
    skip=st.booleans(),
)
def test_any_damage_gives_a_balanced_extract_or_an_input_error(folder, changes, packed, skip):
    content = as_text(rows()).replace("patient", "order_set").replace("display", "default").encode()
    content = gzip.compress(content, mtime=0) if packed else content
    for start, length, new in changes:
        content = content[:start] + new + content[start + length :]
    with suppress(InputError):
        assert read(folder, content, skip_bad_lines=skip).orders_read <= 4
    with suppress(InputError):
        assert TableSource().read_current(save(folder, content), Settings(skip_bad_lines=skip))


@seeded
@given(
    st.lists(
        st.sampled_from([*"0129-/.:+ Tz²", "2024", "13", "00", "9999", "may", "pm", "10:30"]), max_size=12
    )
)
def test_any_text_in_a_time_is_used_dropped_or_skipped(folder, pieces):
    table = [HEADER, ["1", "p", "2024-05-13T10:00Z", "".join(pieces), "a", ""]]
    try:
        extract = read(folder, table, skip_bad_lines=True, timezone=ZONE, date_order="dmy")
    except InputError:
        extract = read(folder, table, skip_bad_lines=True, timezone=ZONE, date_order="mdy")
    assert extract.orders_read + extract.skipped_lines == 1
