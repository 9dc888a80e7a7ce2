import csv
import gzip
import json
from collections import Counter
from datetime import datetime

import numpy as np
import pytest

from fhir_orderset.records import fold
from fhir_orderset.settings import PAPER_EDGES
from tests.fhir_orders.resources import RXNORM, at, encounter, read, read_resources, ref
from tests.shared_data import shared


@pytest.fixture(scope="module")
def mimic():
    return read(shared("mimic-fhir"))


def test_mimic_has_the_known_demands_in_the_nine_intervals(mimic):
    interval = np.searchsorted(PAPER_EDGES, mimic.orders.seconds / 3600, side="right") - 1
    demands = [len(set(mimic.orders.stay[interval == number])) for number in range(9)]
    assert demands == [46, 90, 114, 108, 138, 216, 185, 167, 209]
    assert (mimic.orders_read, mimic.dropped) == (26678, {})


def test_mimic_has_the_same_items_names_and_times_as_its_table(mimic):
    with gzip.open(shared("mimic-orders.csv.gz"), "rt") as file:
        times = (
            (r["code"], *map(datetime.fromisoformat, (r["admitted"], r["ordered"])))
            for r in csv.DictReader(file)
        )
        table = Counter(
            (code, admitted.timestamp(), ordered.timestamp()) for code, admitted, ordered in times
        )
    admitted = np.array([stay.admitted for stay in mimic.stays])[mimic.orders.stay]
    names = (fold(mimic.items[item].name) for item in mimic.orders.item)
    assert Counter(zip(names, admitted, admitted + mimic.orders.seconds, strict=True)) == table
    assert len(mimic.items) == len({code for code, _, _ in table})


def test_mimics_admissions_have_diagnoses_and_services(mimic):
    admissions = [stay for stay in mimic.stays if stay.services]
    assert (len(admissions), len(mimic.stays)) == (275, 325)
    assert all(stay.diagnoses for stay in admissions)


def test_cerners_orders_are_read_with_their_names_and_dosages():
    extract = read(shared("vendor-samples/cerner-sandbox"))
    names = {item.name: item for item in extract.items}
    assert names["LORazepam"].key == f"{RXNORM}|6470"
    assert names["CBC w/ Diff"].kind == "service"
    assert ("7.03 mg", "intravenous push", "every 6 hours as needed") in [
        (d.dose, d.route and d.route.label, d.frequency and d.frequency.label) for d in extract.dosages
    ]
    assert "Cardiology" in [service.text for service in extract.stays[0].services]


@pytest.mark.parametrize(
    ("folder", "stays", "dropped"),
    [
        ("hl7-r4", ["emerg"], {"date_only": 3, "intent_proposal": 2, "no_stay_found": 2}),
        ("hl7-r5", ["emerg"], {"date_only": 3, "no_stay_found": 2}),
        (
            "us-core",
            [],
            {
                "intent_plan": 1,
                "intent_directive": 1,
                "date_only": 3,
                "encounter_not_a_stay": 1,
                "stay_without_time": 1,
            },
        ),
    ],
)
def test_every_order_among_the_published_examples_is_accounted_for(folder, stays, dropped):
    extract = read(shared(f"vendor-samples/{folder}"))
    assert ([stay.id for stay in extract.stays], extract.dropped) == (stays, dropped)


@pytest.mark.parametrize(
    ("case", "orders", "items"),
    [
        ("clinic-visit-with-hospitalization", 24, 4),
        ("ward-contacts-without-partof", 24, 4),
        ("one-class-for-all-encounters", 24, 4),
        ("lab-orders-without-authoredon", 24, 4),
        ("deleted-orders", 24, 4),
        ("catch-all-drug-code", 36, 6),
        ("degraded-drug-code", 36, 6),
        ("formulations-share-a-code", 36, 6),
    ],
)
def test_each_shape_from_the_field_gives_its_six_stays_and_their_orders(case, orders, items):
    extract = read(shared(f"../cases/{case}"))
    assert (len(extract.stays), len(extract.orders), len(extract.items)) == (6, orders, items)


def items_once_timed(tmp_path, folder):
    """The examples have no usable times, so they are moved into a stay."""
    files = shared(f"vendor-samples/{folder}").glob("[ms]e*request*.json")
    moved = {"authoredOn": at(1), "encounter": ref("Encounter/stay")}
    return read_resources(tmp_path, encounter(), *(json.loads(f.read_bytes()) | moved for f in files)).items


def test_hl7s_examples_order_the_same_items_in_r4_and_r5(tmp_path):
    r4, r5 = (items_once_timed(tmp_path, folder) for folder in ("hl7-r4", "hl7-r5"))
    assert len(r4) == 5
    assert [(item.key, item.kind) for item in r4] == [(item.key, item.kind) for item in r5]


def test_us_cores_coded_contained_and_referenced_medications_all_have_names(tmp_path):
    names = [item.name for item in items_once_timed(tmp_path, "us-core") if item.kind == "medication"]
    assert len(names) == 3
    assert all(name.startswith("Nizatidine") for name in names)
