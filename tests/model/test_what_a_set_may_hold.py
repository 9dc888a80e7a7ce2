"""The support rule, the limit on lines, and when two sets are the same one."""

import pytest

from fhir_orderset.model.demands import Demands
from fhir_orderset.model.lineage import successors
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.rules import LineRules
from fhir_orderset.model.support import supported
from fhir_orderset.profiles import PROFILES

COSTS = PROFILES["seconds"].scaled()


@pytest.mark.parametrize(("min_patients", "kept"), [(4, [(0, 1, 2, 3)]), (5, [(0, 1, 2)]), (6, [])])
def test_a_line_needs_just_min_patients(min_patients, kept):
    demands = Demands.of([[0, 1, 2, 3]] * 4 + [[0, 1, 2]])
    assert [s.on for s in supported(demands, [OrderSet((0, 1, 2, 3))], COSTS, min_patients)] == kept


def test_of_two_sets_that_are_too_thin_the_stronger_takes_over_the_other_s_patients():
    demands = Demands.of([[0, 1, 2, 3, 4, 5]] * 3 + [[0, 1, 2, 3, 4, 6]] * 2)
    stronger, weaker = OrderSet((0, 1, 2, 3, 5)), OrderSet((0, 1, 2, 4, 6))
    assert supported(demands, [weaker, stronger], COSTS, 5) == [OrderSet((0, 1, 2, 3))]


@pytest.mark.parametrize(("most", "kept"), [(1, {"accepted"}), (2, {"accepted", "on"})])
def test_in_a_full_set_off_lines_give_way_then_on_lines_and_accepted_ones_last(most, kept):
    assert LineRules(max_lines=most).enforced({"off": False, "on": True}, {"accepted": False}).keys() == kept


@pytest.mark.parametrize(("items", "pairs"), [("abxy", {"new": "old"}), ("abxyz", {})])
def test_a_set_continues_one_with_which_it_shares_two_fifths_of_their_items(items, pairs):
    assert successors({"old": set("abc")}, {"new": set(items)}) == pairs


def test_the_most_alike_set_is_the_successor():
    assert successors({"old": set("abcd")}, {"far": set("abcx"), "near": set("abcdx")}) == {"near": "old"}
