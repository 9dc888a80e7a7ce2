from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from fhir_orderset.model.best_use import OFF, ON
from fhir_orderset.model.cover import Cover
from fhir_orderset.model.edits import edit_savings
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import no_sets, score
from tests import brute_force
from tests.model.cases import any_costs, cases

many = settings(max_examples=150, derandomize=True, deadline=None)


@many
@given(cases())
def test_the_cued_workload_is_as_defined_and_never_below_best_use(case):
    demands, sets, costs = case
    cued = score(demands, sets, costs, cued=True).workload
    assert cued == brute_force.cued_workload(demands, sets, costs)
    assert cued >= score(demands, sets, costs).workload


@many
@given(cases(widths=(4, 8)))
def test_the_cover_knows_what_each_set_and_line_saves(case):
    demands, sets, costs = case
    cover = Cover(demands, costs, sets)
    for number, one in enumerate(sets):
        others, worth = sets[:number] + sets[number + 1 :], cover.beside(one, instead_of=one)

        def workload(lines, one=one, others=others):
            changed = OrderSet.of(lines)
            return brute_force.cued_workload(
                demands, [*others, replace(one, on=changed.on, off=changed.off)], costs
            )

        assert worth.saving == brute_force.cued_workload(demands, others, costs) - workload(one.lines)
        for item in range(demands.n_items):
            rest = {other: on for other, on in one.lines.items() if other != item}
            for state in (OFF, ON):
                assert worth.of_line[item, state] == workload(rest) - workload(rest | {item: state == ON})


@many
@given(cases(widths=(4, 8)), any_costs, st.booleans())
def test_each_group_of_clinicians_pays_its_own_costs(case, other, cued):
    demands, sets, costs = case
    group = (np.arange(len(demands)) % 2).astype(np.int32)
    mixed = replace(demands, group=group, group_costs=(costs, other))
    apart = [(demands.take(group == 0), costs), (demands.take(group == 1), other)]
    expected = brute_force.cued_workload if cued else brute_force.workload
    workload = sum(expected(some, sets, own) for some, own in apart)
    assert score(mixed, sets, costs, cued=cued).workload == workload
    assert no_sets(mixed, costs) == sum(expected(some, [], own) for some, own in apart)
    if sets:
        by_cue = Cover(mixed, costs, sets).beside(sets[0], instead_of=sets[0]).saving
        saving = by_cue if cued else -edit_savings(mixed, sets, costs).of_dropping[0]
        assert saving == sum(expected(some, sets[1:], own) for some, own in apart) - workload
