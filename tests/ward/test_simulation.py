import numpy as np
import pytest

from fhir_orderset.errors import InputError
from fhir_orderset.records import ABSENT
from fhir_orderset.ward import simulate
from tests.ward.edits import ranked_edits


def test_the_default_ward_has_the_size_of_the_papers():
    ward = simulate()
    assert (len(ward.stays), len({stay.patient for stay in ward.stays}), len(ward.orders)) == (106, 102, 9010)
    assert (np.bincount(ward.orders.item) == 1).any()
    assert set(range(len(ward.sets))) - set(ward.orders.order_set) == {len(ward.sets) - 1}


@pytest.mark.parametrize("basis", ["as_used", "best_use"])
@pytest.mark.parametrize("seed", range(3))
def test_the_planted_faults_are_by_far_the_best_edits(seed, basis):
    ward = simulate(seed=seed)
    edits = ranked_edits(ward, basis)
    assert {edit[1:] for edit in edits[:3]} == {
        (fault.set, fault.item, fault.action) for fault in ward.faults
    }
    assert {fault.action for fault in ward.faults} == {"remove", "add", "default"}
    assert edits[2][0] > 5 * edits[3][0]


@pytest.mark.parametrize(("stays", "orders_per_stay"), [(1, 1), (3, 300), (600, 20), (600, 100)])
def test_every_order_falls_within_its_stay_and_no_patient_is_in_two_beds(stays, orders_per_stay):
    ward = simulate(stays, orders_per_stay=orders_per_stay)
    orders, courses = ward.orders, ward.courses
    assert len(orders) == stays * orders_per_stay
    assert (orders.seconds >= np.nan_to_num(courses.arrived)[orders.stay]).all()
    assert (orders.seconds <= courses.discharged[orders.stay]).all()
    medication = np.array([item.kind == "medication" for item in ward.items])
    assert (medication[orders.item] == (orders.dosage != ABSENT)).all()
    home = {}
    for stay, length in zip(ward.stays, courses.discharged, strict=True):
        assert stay.admitted > home.get(stay.patient, 0)
        home[stay.patient] = stay.admitted + length


def test_structure_grows_with_the_size():
    ward = simulate(5000, items=1000, current_sets=700)
    assert len({stay.cohort for stay in ward.stays}) == 20
    assert len(set(ward.orders.item)) > 950
    assert len({current.url for current in ward.sets}) == 700
    assert len(set(ward.orders.order_set)) > 690


@pytest.mark.parametrize("size", [{"stays": 0}, {"services": 21}, {"services": 3, "current_sets": 50}])
def test_an_impossible_size_is_refused(size):
    with pytest.raises(InputError, match="simulated ward"):
        simulate(**size)
