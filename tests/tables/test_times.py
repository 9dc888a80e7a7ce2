from datetime import UTC, datetime

import pytest
from openpyxl.utils.datetime import to_excel

from fhir_orderset.errors import InputError
from tests.tables.samples import EXPECTED, ZONE, as_text, orders_of, read, rows

HEADER = ["encounter", "admitted", "ordered", "code"]
LOCAL = [
    *("%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S.0000000", "%Y/%m/%d %H:%M:%S", "%Y-%m-%d %I:%M:%S %p"),
    *("%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d.%m.%Y, %H:%M Uhr", "%d.%m.%Y %H.%M", "%d-%m-%Y %Hh%M"),
    *("%m/%d/%Y %H%M", "%d-%b-%y %I.%M.%S.000000 %p", "%d%b%Y:%H:%M:%S", "%d%b%y:%H:%M", "%b %d %Y %I:%M%p"),
    *(
        "%A, %B %d, %Y at %I:%M %p",
        "%a %b %d %H:%M:%S %Y",
        "%Y%m%d%H%M%S",
        "%Y%m%d%H%M",
        "%Y年%m月%d日 %H:%M",
    ),
]
ZONED = ["%Y-%m-%d %H:%M:%S %z", "%Y%m%d%H%M%S%z", "%m/%d/%Y %H:%M %Z", "%a, %d %b %Y %H:%M:%S GMT%z"]


def hours(folder, *times, **settings):
    table = [HEADER, *([number, *pair, "a"] for number, pair in enumerate(times))]
    return [order[3] for order in orders_of(read(folder, table, **settings))]


@pytest.mark.parametrize("spelling", LOCAL)
def test_local_times_give_the_clean_result_across_a_clock_change(tmp_path, spelling):
    assert orders_of(read(tmp_path, rows(lambda t: t.strftime(spelling)), timezone=ZONE)) == EXPECTED


@pytest.mark.parametrize(
    "spell",
    [
        *(lambda t, spelling=spelling: t.strftime(spelling) for spelling in ZONED),
        lambda t: f"{t.astimezone(UTC):%FT%T}Z",
        lambda t: f"{t:%d-%b-%y %I.%M.%S %p} AMERICA/NEW_YORK",
        lambda t: f"{t:%F %T}[US/Eastern]",
        lambda t: int(t.timestamp()),
        lambda t: int(t.timestamp() * 1000),
    ],
)
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_time_with_a_zone_keeps_it(tmp_path, spell, zone):
    extract = read(tmp_path, rows(spell), timezone=zone)
    assert orders_of(extract) == EXPECTED
    assert extract.stays[0].admitted == datetime(2024, 3, 10, 3, 15, tzinfo=UTC).timestamp()


@pytest.mark.parametrize("mark", ".,")
def test_rounded_serials_land_on_the_exact_second(tmp_path, mark):
    table = rows(lambda t: f"{to_excel(t.replace(tzinfo=None)):.10g}".replace(".", mark))
    assert orders_of(read(tmp_path, table, timezone=ZONE)) == EXPECTED


def test_without_a_zone_the_wall_clock_is_used_with_a_warning(tmp_path, caplog):
    assert hours(tmp_path, ("2024-03-09 22:00", "2024-03-10 06:00")) == [8]
    assert "--timezone" in caplog.text


def test_an_hour_that_comes_twice_is_taken_as_the_first(tmp_path):
    times = [("2024-11-03 00:00", f"2024-11-03 {clock}") for clock in ("01:30", "02:30")]
    assert hours(tmp_path, *times, timezone=ZONE) == [1.5, 3.5]


def test_times_with_and_without_a_zone_need_the_option(tmp_path):
    mixed = ("2024-07-01 10:00", "2024-07-01T15:00Z")
    with pytest.raises(InputError, match=r"line 2: .*--timezone"):
        hours(tmp_path, mixed)
    assert hours(tmp_path, mixed, timezone=ZONE) == [1]


UNCLEAR = ("01/02/2024 10:00", "02/02/2024 10:00")
DAY_FIRST = ("12/05/2024 10:00", "13/05/2024 10:00")
MONTH_FIRST = ("05/13/2024 10:00", "05/14/2024 10:00")


def test_the_last_date_in_a_file_decides_for_all_the_others(tmp_path):
    assert set(hours(tmp_path, *[UNCLEAR] * 2000, DAY_FIRST)) == {24}
    assert hours(tmp_path, UNCLEAR, MONTH_FIRST) == [31 * 24, 24]


def test_ambiguous_dates_need_the_option(tmp_path):
    with pytest.raises(InputError, match=r"line 2: .*ambiguous.*--date-order"):
        hours(tmp_path, UNCLEAR)
    assert hours(tmp_path, UNCLEAR, date_order="dmy") == [24]
    assert hours(tmp_path, UNCLEAR, date_order="mdy") == [31 * 24]
    assert hours(tmp_path, ("02/02/2024 10:00", "02/02/2024 11:00")) == [1]


def test_dates_that_contradict_each_other_or_the_option_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 2 puts the day before.*line 3.*--date-order"):
        hours(tmp_path, DAY_FIRST, MONTH_FIRST)
    with pytest.raises(InputError, match=r"line 3: .*--date-order is mdy"):
        hours(tmp_path, UNCLEAR, DAY_FIRST, date_order="mdy", skip_bad_lines=True)
    with pytest.raises(InputError, match=r"line 3: .*does not fit --date-order"):
        hours(tmp_path, DAY_FIRST, MONTH_FIRST, date_order="dmy")


@pytest.mark.parametrize(
    ("admitted", "ordered", "reason"),
    [
        ("2024-05-13 10:00", "2024-05-13", "date_only"),
        ("2024-05-13 10:00", "13 May 2024", "date_only"),
        ("2024-05-13 10:00", "20240513", "date_only"),
        ("2024-05-13 10:00", "45425", "date_only"),
        ("2024-05-13 10:00", ".", "no_time"),
        ("2024-05-13 10:00", ".A", "no_time"),
        ("2024-05-13 10:00", "NULL", "no_time"),
        ("2024-05-13 10:00", "1900-01-01 00:00:00", "no_time"),
        ("2024-05-13", "2024-05-13 10:00", "stay_without_time"),
        ("", "2024-05-13 10:00", "stay_without_time"),
    ],
)
def test_an_order_that_cannot_be_timed_is_counted(tmp_path, admitted, ordered, reason):
    assert read(tmp_path, [HEADER, ["1", admitted, ordered, "a"]], timezone=ZONE).dropped == {reason: 1}


def test_a_column_of_midnights_gets_a_warning(tmp_path, caplog):
    hours(tmp_path, *((f"2024-05-{day} 00:00Z", f"2024-05-{day} 09:00Z") for day in range(10, 20)))
    assert [message[:31] for message in caplog.messages if "midnight" in message] == [
        "Every admitted time is midnight"
    ]


def test_the_option_names_a_zone_in_any_case(tmp_path):
    assert hours(
        tmp_path, ("2024-03-09 22:00", "03/10/2024 600"), timezone=ZONE.upper(), date_order="mdy"
    ) == [7]


@pytest.mark.parametrize("clocks", [("8", "14"), ("830", "143000")])
def test_digits_that_do_not_show_their_hours_are_refused(tmp_path, clocks):
    table = [
        [*HEADER, "order date"],
        *(["1", "2024-05-13 06:00", clock, "a", "2024-05-13"] for clock in clocks),
    ]
    with pytest.raises(InputError, match="do not show which are the hours"):
        read(tmp_path, table)


@pytest.mark.parametrize(
    ("clocks", "meant"),
    [
        (("830.0", "1400.0"), [8.5, 14]),
        (("0", "0.25", "0.3125", "0.354166667", "0.5", "0.75"), [0, 6, 7.5, 8.5, 12, 18]),
        (("0,25", "0,3125"), [6, 7.5]),
        (("0 days 08:30:00", "2:00p"), [8.5, 14]),
        (("0.30", "8.00"), [0.5, 8]),
    ],
)
def test_a_clock_beside_a_date_may_be_a_float_or_a_fraction_of_the_day(tmp_path, clocks, meant):
    table = [
        [*HEADER, "order date"],
        *(["1", "2024-05-13 00:00", clock, "a", "2024-05-13"] for clock in clocks),
    ]
    assert [order[3] for order in orders_of(read(tmp_path, table))] == meant


def test_a_date_of_digits_may_come_from_a_column_of_floats(tmp_path):
    table = [[*HEADER, "order date"], ["1", "2024-05-13 00:00", "08:30", "a", "20240513.0"]]
    assert orders_of(read(tmp_path, table))[0][3] == 8.5


def test_minutes_may_have_a_separator_of_thousands_and_are_never_guessed(tmp_path):
    table = [["encounter", "minutes", "code"], ["1", "30", "a"], ["1", "1,440", "a"]]
    assert [order[3] for order in orders_of(read(tmp_path, table))] == [0.5, 24]
    with pytest.raises(InputError, match="line 3: expected minutes"):
        read(tmp_path, as_text(table, ";"))
