from hypothesis import given, settings

from fhir_orderset.model.best_use import NONE, OFF, ON
from fhir_orderset.model.edits import edit_savings
from tests import brute_force
from tests.model.cases import cases


@settings(max_examples=150, derandomize=True, deadline=None)
@given(cases(widths=(4, 7), most_sets=4))
def test_the_saving_of_every_single_edit_equals_scoring_again(case):
    demands, sets, costs = case
    savings, before = edit_savings(demands, sets, costs), brute_force.workload(demands, sets, costs)
    for number, order_set in enumerate(sets):
        others = sets[:number] + sets[number + 1 :]
        assert savings.of_dropping[number] == before - brute_force.workload(demands, others, costs)
        for item in range(demands.n_items):
            rest = {other: on for other, on in order_set.lines.items() if other != item}
            for state, line in ((NONE, {}), (OFF, {item: False}), (ON, {item: True})):
                edited = [*others, order_set.with_lines(rest | line)]
                assert savings.of_line[number, item, state] == before - brute_force.workload(
                    demands, edited, costs
                )
