import pytest

from fhir_orderset.jobs.reading import read_study
from fhir_orderset.settings import Settings
from tests.command import order, table


@pytest.mark.parametrize(
    ("routes", "high_alert"),
    [
        ({"PO/NG": 100}, False),
        ({"PO/NG": 98, "IV": 2}, False),
        ({"PO/NG": 94, "IV": 3, "IVPB": 3}, True),
        ({"PO": 70, "": 30}, False),
        ({"PO": 30, "": 70}, True),
        ({"PO": 80, "XYZ": 20}, True),
    ],
)
def test_an_item_is_judged_by_the_routes_that_its_orders_use(tmp_path, routes, high_alert):
    given = [route for route, count in routes.items() for _ in range(count)]
    rows = [order(stay, "Metoprolol", route=route) for stay, route in enumerate(given)]
    study = read_study(table(tmp_path / "orders.csv", rows), tmp_path, Settings())
    assert [facts.high_alert for facts in study.facts] == [high_alert]
