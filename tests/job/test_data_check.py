"""The data check of any source, from extracts that are built by hand."""

import re
from collections import Counter
from datetime import UTC, date, datetime

import numpy as np
import pytest
from typer.testing import CliRunner

from fhir_orderset.cli import app
from fhir_orderset.jobs.reading import study_of
from fhir_orderset.records import (
    ABSENT,
    Clinician,
    Concept,
    CurrentLine,
    CurrentSet,
    Dosage,
    EncounterKind,
    Extract,
    Item,
    Orders,
    OrderType,
    Stay,
)
from fhir_orderset.result import Share
from fhir_orderset.settings import Settings
from tests.command import orders, table
from tests.fhir_orders.resources import coded, encounter, ndjson, ref, service

START = datetime(2031, 1, 1, tzinfo=UTC).timestamp()
DAY = 24 * 3600
ITEMS = [Item("1", "urn:x", "Heparin"), Item("2", "urn:x", "Blood count", "service")]


def ward(days, items=ITEMS, has=lambda stay, item: True, columns=None, **fields):
    """A patient is admitted on each of the days, and has each item. `columns` are functions of the stay."""
    stays = [Stay(f"s{n}", f"p{n}", START + day * DAY) for n, day in enumerate(days)]
    stay, item = np.array(
        [(s, i) for s in range(len(days)) for i in range(len(items)) if has(s, i)], np.int32
    ).T
    none = np.full(len(stay), ABSENT, np.int32)
    given = {name: np.array(list(map(of, stay))) for name, of in (columns or {}).items()}
    made = Orders(
        **{"stay": stay, "item": item, "seconds": none + 61.0, "order_set": none, "dosage": none} | given
    )
    return Extract(stays, items, made, len(stay) + fields.get("dropped", Counter()).total(), **fields)


def checked(extract, **settings):
    return study_of(lambda: extract, Settings(**settings)).input.check


def monthly(*patients):
    return [31 * month for month, count in enumerate(patients) for _ in range(count)]


def test_sound_data_gives_no_warning():
    check = checked(ward(monthly(20, 22, 18, 6)))
    assert [(month.orders, month.gap) for month in check.months] == [(n, False) for n in (40, 44, 36, 12)]
    assert [(each.read, each.kept) for each in check.order_types] == [(66, "all")] * 2
    assert check.warnings == []


def test_a_small_ward_s_quiet_month_is_no_gap_and_a_large_one_s_is():
    assert checked(ward(monthly(10, 2, 10, 10))).warnings == []
    assert [month.gap for month in checked(ward(monthly(40, 8, 40, 40))).months] == [
        False,
        True,
        False,
        False,
    ]


def test_months_with_far_fewer_orders_of_either_kind_are_gaps():
    check = checked(
        ward(monthly(20, 0, 0, 0, 0, 20, 20, 20), has=lambda stay, item: not (item and 40 <= stay < 60))
    )
    assert [number for number, month in enumerate(check.months, 1) if month.gap] == [2, 3, 4, 5, 7]
    [warning] = check.warnings
    assert "months 2 to 5, 7;" in warning
    assert "--since" in warning


def test_a_month_of_few_patients_cannot_be_worked_out_from_the_total():
    alone = [month.orders for month in checked(ward(monthly(9, 2, 8, 1))).months]
    assert alone == [18 + 4 + 2, None, 16]
    among_many = [month.orders for month in checked(ward(monthly(9, 3, 4, 8))).months]
    assert among_many == [18, None, None, 16]


def test_shifted_or_missing_dates_give_no_months():
    assert checked(ward(range(0, 30000, 1000))).months == []
    assert checked(ward([0] * 9, dated=False)).months == []


@pytest.mark.parametrize(
    ("having", "share"),
    [
        (0, Share(value=0)),
        (4, Share(value=0, nearly=True)),
        (5, Share(value=0.25)),
        (16, Share(value=1, nearly=True)),
        (20, Share(value=1)),
    ],
)
def test_a_share_never_shows_how_few_patients_have_or_lack_something(having, share):
    columns = dict.fromkeys(("dosage", "clinician", "order_set"), lambda stay: 0 if stay < having else ABSENT)
    tables = {"dosages": [Dosage("1 mg")], "clinicians": [Clinician("c")], "set_names": ["Admission"]}
    check = checked(ward([0] * 20, columns=columns, **tables))
    assert (check.with_dosage, check.with_clinician, check.with_set) == (share,) * 3


def test_a_route_alone_or_a_dosage_that_is_withheld_counts_as_none():
    dosages = [Dosage("1 mg"), Dosage(route=Concept("oral")), Dosage(withheld="free_text"), Dosage()]
    check = checked(ward([0] * 20, columns={"dosage": lambda stay: stay % 4}, dosages=dosages))
    assert check.with_dosage == Share(value=0.25)


def test_rare_kinds_of_encounter_and_types_of_order_are_neither_named_nor_left_as_a_remainder():
    kinds = [
        EncounterKind("IMP", "stay", "inpatient class", 8, 8),
        EncounterKind("secret", "stay", "inpatient type", 2, 2),
        EncounterKind("secret", "other", "outpatient type", 40, 1),
    ]
    types = [OrderType("drugs", 17, Counter(), 10), OrderType("secret", 3, Counter(), 2)]
    check = checked(ward([0] * 10, encounter_kinds=kinds, order_types=types))
    assert [(row.label, row.count, row.with_rarer) for row in check.encounters] == [
        ("IMP", 10, True),
        (None, None, False),
    ]
    assert [(row.name, row.read, row.with_rarer) for row in check.order_types] == [("drugs", 20, True)]
    assert "secret" not in check.model_dump_json()


def test_only_items_and_names_that_enough_patients_are_behind_are_listed():
    items = [Item("1", "urn:x", "Zinc"), Item("404", "urn:x"), Item("13", "urn:secret")]
    spellings = ["Zinc", "Melatonin", "Secret recipe"]
    extract = ward([0] * 12, items, lambda stay, item: item < 2 or stay < 4, spellings=spellings)
    spelling = np.where(extract.orders.item == 0, extract.orders.stay // 5, ABSENT)
    extract.orders = Orders(**vars(extract.orders) | {"spelling": spelling})
    check = checked(extract)
    assert check.unnamed == ["urn:x|404"]
    assert [(each.count, each.names) for each in check.many_names] == [(3, ["Melatonin", "Zinc"])]
    assert ["--item-system" in warning for warning in check.warnings] == [True, True]
    assert "secret" not in check.model_dump_json().lower()


LOST = Counter(medication_not_found=30)
OLD_VERSION = {
    "columns": {"order_set": lambda stay: 0},
    "current": [CurrentSet("urn:set", "Set", (CurrentLine("Heparin", ("urn:x|1",)),), "2.1")],
}


@pytest.mark.parametrize(
    ("fields", "settings", "setting"),
    [
        (
            {"dropped": LOST, "order_types": [OrderType("drugs", 30, LOST, 9)]},
            {},
            "No order of drugs.*source.skip",
        ),
        ({"dropped": Counter(encounter_not_a_stay=99)}, {}, "71% of the orders.*--stay-class"),
        ({"dropped": Counter(no_time=9)}, {}, r"no time.*\[columns\]"),
        ({"columns": {"seconds": lambda stay: -5 * 3600.0}}, {}, "--timezone"),
        ({"has": lambda stay, item: stay < 6}, {}, "Most stays have no order.*--stay-class"),
        ({}, {"since": date(2030, 2, 1), "until": date(2031, 1, 31)}, "12 months long.*cover 1.*--since"),
        (OLD_VERSION | {"set_names": ["urn:set|1"]}, {}, "another version.*--current"),
    ],
)
def test_what_looks_wrong_is_a_warning_that_names_the_setting(fields, settings, setting):
    [warning] = checked(ward([0] * 20, **fields), **settings).warnings
    assert re.search(setting, warning)


@pytest.mark.parametrize("name", ["urn:set", "urn:set|2", "urn:set|2.1"])
def test_the_version_in_use_gives_no_warning(name):
    assert checked(ward([0] * 20, **OLD_VERSION, set_names=[name])).warnings == []


def test_check_reads_files_and_tables_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    resources = [
        encounter(f"{code}{n}", code, patient=f"{code}{n}") for code in ("IMP", "AMB") for n in range(6)
    ]
    resources += [
        service(
            each["id"], code=coded("cbc"), encounter=ref(f"Encounter/{each['id']}"), subject=each["subject"]
        )
        for each in resources
    ]
    (tmp_path / "all.ndjson").write_text(ndjson(resources))
    table(tmp_path / "orders.csv", orders(range(6), ["cbc", "lactate"]))

    def said(*arguments):
        done = CliRunner().invoke(app, ["check", *arguments], catch_exceptions=False)
        assert done.exit_code == 0
        return " ".join(done.stdout.split())

    assert "Stays 6 IMP: inpatient class Not stays 6 AMB: no inpatient class" in said("all.ndjson")
    assert "dropped 6: encounter not a stay" in said("all.ndjson")
    assert "Stays 6 AMB: named by --stay-class" in said("all.ndjson", "--stay-class", "AMB")
    assert "Orders used, by month 12 " in said("orders.csv")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["all.ndjson", "orders.csv"]
