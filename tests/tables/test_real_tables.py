import csv
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from fhir_orderset import load_settings
from fhir_orderset.settings import PAPER_EDGES, Settings
from orderset_tables import TableSource
from tests.shared_data import shared


@pytest.mark.parametrize(("name", "orders"), [("mimic", 26_678), ("eicu", 32_980)])
def test_real_tables_give_the_reference_demands(name, orders, tmp_path):
    extract = TableSource().read(str(shared(f"{name}-orders.csv.gz")), Settings(), tmp_path)
    assert extract.orders_read == len(extract.orders) == orders
    interval = np.searchsorted(np.round(np.array(PAPER_EDGES) * 3600), extract.orders.seconds, "right") - 1
    with shared("best-known.csv").open() as file:
        known = {row["interval"]: row for row in csv.DictReader(file) if row["data"] == name}
    for number in range(9):
        inside = extract.orders.where(interval == number)
        found = (
            len(set(inside.stay)),
            len(set(inside.item)),
            len(set(zip(inside.stay, inside.item, strict=True))),
        )
        assert found == tuple(int(known[str(number)][column]) for column in ("demands", "items", "needs"))


def example(name):
    config = Path(__file__).parents[2] / "docs" / f"{name}.toml"
    return TableSource().read(str(shared(f"{name}-tables")), load_settings(config), Path())


def test_the_eicu_example_gives_the_orders_of_the_flat_table():
    def described(extract):
        stays, orders = [(stay.id, stay.patient, stay.cohort) for stay in extract.stays], extract.orders
        columns = orders.stay.tolist(), orders.item.tolist(), orders.seconds.tolist()
        return Counter((stays[s], extract.items[i].key, time) for s, i, time in zip(*columns, strict=True))

    extract = example("eicu")
    flat = TableSource().read(str(shared("eicu-orders.csv.gz")), Settings(), Path())
    assert described(extract) == described(flat)
    assert (extract.orders_read, set(extract.dropped), extract.dated) == (36_741, {"filtered_out"}, False)
    assert any(dosage.dose == "1000 mg" and dosage.as_needed for dosage in extract.dosages)


def test_the_mimic_example_has_doses_providers_and_diagnoses_and_no_carriers():
    extract = example("mimic")
    assert (extract.orders_read, set(extract.dropped)) == (45_154 + 18_087, {"filtered_out", "carrier"})
    names = {item.name for item in extract.items}
    assert {"Lactated Ringers", "Heparin", "Diet Order"} <= names
    assert not names & {"Bag", "Vial", "Iso-Osmotic Dextrose"}
    heparin = extract.orders.dosage[
        extract.orders.item == [item.name for item in extract.items].index("Heparin")
    ]
    assert extract.dosages[Counter(heparin.tolist()).most_common(1)[0][0]].dose == "5000 units"
    assert any(dosage.as_needed and dosage.frequency for dosage in extract.dosages)
    assert (extract.orders.clinician >= 0).mean() > 0.9
    assert all(stay.services and stay.diagnoses for stay in extract.stays)


def test_the_omop_demo_needs_no_config():
    extract = TableSource().read(str(shared("mimic-omop")), Settings(), Path())
    assert (extract.orders_read, set(extract.dropped)) == (18_229, {"encounter_not_a_stay"})
    assert sum(kind.encounters for kind in extract.encounter_kinds) == 852
    assert "0" not in {item.code for item in extract.items}
