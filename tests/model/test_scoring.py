import pytest
from hypothesis import given, settings

from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import no_sets, score
from fhir_orderset.model.support import supported
from fhir_orderset.profiles import PROFILES, TERMS, Coefficients
from tests import brute_force
from tests.model.cases import cases

CLICKS, COGNITIVE, SECONDS = (PROFILES[name].scaled() for name in ("clicks", "cognitive", "seconds"))


@settings(max_examples=400, derandomize=True, deadline=None)
@given(cases())
def test_each_demand_gets_the_cheapest_choice_with_the_fewest_sets(case):
    demands, sets, costs = case
    use = score(demands, sets, costs)
    for d in range(len(demands)):
        needs = set(demands[d].tolist())
        offered = brute_force.on_offer(sets, demands.interval[d])
        opened = [sets[number] for number in use.openings[use.openings[:, 0] == d, 1]]
        assert (use.per_demand[d], len(opened)) == brute_force.cheapest(needs, offered, costs)
        assert brute_force.cost_of_opening(needs, opened, costs) == use.per_demand[d]


@settings(max_examples=100, derandomize=True, deadline=None)
@given(cases())
def test_the_order_of_the_sets_changes_no_term(case):
    demands, sets, costs = case
    assert (score(demands, sets, costs).actions == score(demands, sets[::-1], costs).actions).all()


def test_the_papers_three_patients_take_four_clicks():
    use = score(Demands.of([[0, 1, 2], [1, 2], [3]]), [OrderSet((0, 1, 2))], CLICKS)
    assert use.workload == 4 * CLICKS.scale


def test_a_set_of_eleven_lines_ties_under_cognitive_and_stays_closed():
    demands = Demands.of([range(11), range(20, 32)])
    use = score(demands, [OrderSet(tuple(range(11))), OrderSet(tuple(range(20, 32)))], COGNITIVE)
    assert use.openings.tolist() == [[1, 1]]
    assert use.workload == no_sets(demands, COGNITIVE) - 1


def test_every_action_is_counted_under_its_term():
    sets = [OrderSet((0, 1, 2, 3, 20), (4, 21)), OrderSet((3, 5, 6, 7))]
    use = score(Demands.of([range(9)]), sets, SECONDS)
    assert dict(zip(TERMS, use.actions[0], strict=True)) == {
        "a_la_carte": 1, "open_set": 2, "untick": 1, "duplicate": 1,
        "confirm_on": 7, "confirm_off": 1, "tick": 1,
    }  # fmt: skip


def test_a_set_that_too_few_people_open_is_dropped_however_many_stays_they_have():
    demands = Demands.of([[0, 1, 2]] * 6 + [[5, 6, 7]] * 2 + [[5, 6, 7, 8]], patient=[0] * 6 + [1, 2, 3])
    kept = supported(demands, [OrderSet((0, 1, 2)), OrderSet((5, 6, 7), (8,))], SECONDS, 3)
    assert kept == [OrderSet((5, 6, 7))]


@pytest.mark.parametrize(
    ("value", "cause"), [(-1, "from 0"), (float("nan"), "from 0"), (0.12345, "decimals")]
)
def test_a_coefficient_that_cannot_be_scaled_exactly_is_refused(value, cause):
    with pytest.raises(ValueError, match=cause):
        Coefficients(1, value, 1, 1, 1, 1, 1)
