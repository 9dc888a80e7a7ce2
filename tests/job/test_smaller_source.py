"""A source that holds far less than last time must not replace good drafts."""

import json
from datetime import date

import pytest

import fhir_orderset
from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from tests.command import orders, outputs, table

SINCE = date(2031, 3, 1)


def run(folder, stays, **settings):
    source = table(folder / "orders.csv", orders(stays, ["cbc", "lactate"]))
    return fhir_orderset.run(source, folder / "out", Settings(sets=0, validate="off", **settings))


@pytest.mark.parametrize("settings", [{}, {"since": SINCE}, {"until": date(2031, 5, 1)}])
def test_a_far_smaller_source_replaces_nothing_until_it_is_allowed(tmp_path, settings):
    run(tmp_path, range(40), **settings)
    before = outputs(tmp_path / "out")
    with pytest.raises(InputError, match=r"holds 20 orders, and held 80 .*--allow-smaller"):
        run(tmp_path, range(10), **settings)
    assert outputs(tmp_path / "out") == before
    assert run(tmp_path, range(10), allow_smaller=True, **settings).input.orders_read == 20
    assert run(tmp_path, range(6), **settings).input.orders_read == 12


def test_as_many_orders_with_far_fewer_in_the_window_are_refused_too(tmp_path):
    run(tmp_path, range(40), since=SINCE)
    with pytest.raises(InputError, match="20 usable orders in the window"):
        run(tmp_path, range(-30, 10), since=SINCE)


def test_a_window_that_only_moves_on_is_still_guarded(tmp_path):
    run(tmp_path, range(40), since=SINCE, until=date(2031, 4, 9))
    with pytest.raises(InputError, match="--allow-smaller"):
        run(tmp_path, range(1, 11), since=date(2031, 3, 2), until=date(2031, 4, 10))


@pytest.mark.parametrize(
    ("stays", "less"),
    [
        (range(40), {"since": date(2031, 4, 1)}),
        (range(31, 40), {"since": date(2031, 4, 1)}),
        (range(8), {"until": date(2031, 3, 8)}),
        (range(8), {"group": "one-ward"}),
        (range(8), {"name": "another job"}),
    ],
)
def test_asking_for_less_is_not_refused(tmp_path, stays, less):
    run(tmp_path, range(40))
    assert run(tmp_path, stays, **less).input.stays < 10


def test_other_cohorts_are_not_refused(tmp_path):
    rows = orders(range(6), ["cbc"], cohort="small") + orders(range(6, 40), ["cbc"], cohort="large")
    source = table(tmp_path / "orders.csv", rows)
    for name, stays in (("large", 34), ("small", 6)):
        settings = Settings(sets=0, validate="off", cohorts=[{"name": name, "cohort": name}])
        assert fhir_orderset.run(source, tmp_path / "out", settings).input.stays == stays


def test_a_result_of_the_first_release_guards_too(tmp_path):
    def as_first_released():
        path = tmp_path / "out" / "result.json"
        result = json.loads(path.read_bytes())
        del result["input"]["request"], result["input"]["check"]
        path.write_text(json.dumps(result | {"format": 1}))

    run(tmp_path, range(40))
    as_first_released()
    with pytest.raises(InputError, match="--allow-smaller"):
        run(tmp_path, range(10))
    assert run(tmp_path, range(40), since=date(2031, 4, 1)).input.stays == 9
