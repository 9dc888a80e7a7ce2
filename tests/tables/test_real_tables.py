import csv

import numpy as np
import pytest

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
