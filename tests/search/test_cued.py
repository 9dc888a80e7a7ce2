from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings

from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import Cue, OrderSet
from fhir_orderset.model.rules import LineRules
from fhir_orderset.model.scoring import no_sets, score
from fhir_orderset.model.slot import Rejected, Slot
from fhir_orderset.profiles import PROFILES
from fhir_orderset.runtime.tasks import workers
from fhir_orderset.solvers import solve
from fhir_orderset.solvers.chains import population
from fhir_orderset.solvers.chains.chain import Chain
from fhir_orderset.solvers.chains.instance import FULL_WEIGHT
from fhir_orderset.solvers.cued import with_cues
from fhir_orderset.solvers.cued.annealing import run_chain
from fhir_orderset.solvers.cued.cues import LEAST_LEAP
from fhir_orderset.solvers.cued.layout import lay_out
from fhir_orderset.solvers.problem import Limits, Problem
from tests import brute_force
from tests.model.cases import cases
from tests.search.test_search import BUNDLES, COGNITIVE, SECONDS, noisy_bundles


def cued(problem, **limits):
    return solve(problem, "cued", Limits(**limits)).sets


def lines_of(sets):
    return sorted(OrderSet(one.on, one.off) for one in sets)


def every_cue(items):
    return [
        Cue(some, k) for size in (1, 2, 3) for some in combinations(items, size) for k in range(1, size + 1)
    ]


def every_set(n_items, spans=((),)):
    for states in product((None, False, True), repeat=n_items):
        one = OrderSet.of({item: on for item, on in enumerate(states) if on is not None})
        yield from (
            replace(one, cue=cue, span=span) for cue in every_cue(sorted(one.lines)) for span in spans
        )


def random_demands(seed, n_items, count=9):
    random = np.random.default_rng(seed)
    rows = [
        random.choice(n_items, random.integers(1, n_items + 1), replace=False).tolist() for _ in range(count)
    ]
    return Demands.of(rows, interval=[d % 2 for d in range(count)])


@settings(max_examples=100, derandomize=True, deadline=None)
@given(cases())
def test_a_chain_knows_the_saving_of_its_sets_exactly(case):
    demands, _, costs = case
    member = run_chain(lay_out(Problem(demands, costs, 3)), Chain([], [], 1, 100_000, None), None)
    sets = [one for one in member.sets if one.lines]
    # Each cue item and each limit on the hours costs one unit, which breaks ties.
    ties = sum(len(s.cue.items) + bool(s.span) for s in sets)
    saving = no_sets(demands, costs) - brute_force.cued_workload(demands, sets, costs)
    assert member.value == FULL_WEIGHT * saving - ties


@pytest.mark.parametrize("profile", ["seconds", "clicks"])
@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_best_of_all_sets_cues_and_hours(seed, profile):
    demands, costs = random_demands(seed, 5), PROFILES[profile].scaled()
    options = [[], *([one] for one in every_set(5, [(), (0, 0), (1, 1)]))]
    best = min(brute_force.cued_workload(demands, sets, costs) for sets in options)
    assert brute_force.cued_workload(demands, cued(Problem(demands, costs, 1)), costs) == best


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_best_of_all_pairs_of_sets(seed):
    demands = replace(random_demands(seed, 3, 12), interval=np.zeros(12, np.int32), n_intervals=1)
    costs = SECONDS._replace(open_set=30)
    pairs = [pair for pair in combinations(every_set(3), 2) if pair[0].cue != pair[1].cue]
    best = min(
        brute_force.cued_workload(demands, sets, costs) for sets in [*pairs, *([s] for s in every_set(3))]
    )
    assert brute_force.cued_workload(demands, cued(Problem(demands, costs, 2)), costs) == best


@pytest.mark.parametrize("seed", range(4))
def test_a_set_of_another_method_gets_its_best_cue_and_keeps_its_lines(seed):
    demands, given_set = random_demands(seed, 6, 30), OrderSet((0, 1, 2), (3, 4))
    ((found,),) = with_cues([Problem(demands, SECONDS, 1)], [[given_set]], seed)
    workloads = {
        cue: brute_force.cued_workload(demands, [replace(given_set, cue=cue)], SECONDS)
        for cue in every_cue(range(5))
    }
    assert found == replace(given_set, cue=found.cue)
    assert workloads[found.cue] == min(workloads.values())


@pytest.mark.parametrize("seed", range(3))
def test_a_very_common_line_still_counts_in_the_cue_of_a_rare_set(seed):
    """Any three of the other lines are also ordered without the rest, which does not pay for an opening."""
    triples = [list(triple) for triple in combinations(range(1, 6), 3)]
    demands = Demands.of([[0, 1, 2, 3, 4, 5]] * 40 + triples * 10 + [[0]] * 3 * LEAST_LEAP)
    costs, given_set = SECONDS._replace(open_set=3 * SECONDS.a_la_carte), OrderSet((0, 1, 2, 3, 4, 5))
    ((found,),) = with_cues([Problem(demands, costs, 1)], [[given_set]], seed)
    workloads = {
        cue: score(demands, [replace(given_set, cue=cue)], costs, cued=True).workload
        for cue in every_cue(range(6))
    }
    assert workloads[found.cue] == min(workloads.values())
    assert 0 in found.cue.items


def test_copies_of_one_set_get_different_cues():
    (sets,) = with_cues([Problem(noisy_bundles(60), SECONDS, 3)], [[BUNDLES[0]] * 3], 0)
    assert len({one.cue for one in sets}) == 3


def test_every_line_has_enough_people_among_those_whose_cue_fires():
    problem = Problem(noisy_bundles(60), SECONDS, 8, min_patients=6)
    sets, free = cued(problem), cued(replace(problem, min_patients=1))
    assert min(brute_force.support(problem.demands, sets, SECONDS, cued=True)) >= 6
    assert min(brute_force.support(problem.demands, free, SECONDS, cued=True)) < 6
    assert len({one.cue for one in free}) == len(free) == 8
    assert all(set(one.cue.items) <= one.lines.keys() for one in free)


def test_the_sets_do_not_depend_on_the_number_of_cores():
    problem, found = Problem(noisy_bundles(60), SECONDS, 5), []
    for jobs in (1, 3):
        with workers(jobs):
            found.append(cued(problem, seed=3))
    assert found[0] == found[1] != []


@pytest.mark.parametrize("method", ["cued", "search", "kmeans"])
def test_guard_rails_and_safe_defaults_hold_under_any_method(method):
    rules = LineRules(
        frozenset({0}), frozenset({1}), 5, cautioned=frozenset({6}), doubles=(frozenset({12, 13, 14}),)
    )
    demands = Demands.of([range(first, first + 5) for first in (0, 6, 12)] * 3)
    sets = solve(
        Problem(demands, SECONDS, 3, method == "kmeans", rules=rules),
        method,
        Limits(30) if method == "kmeans" else Limits(),
    ).sets
    assert lines_of(sets)[:2] == [OrderSet((2, 3, 4), (0,)), OrderSet((7, 8, 9, 10), (6,))]
    (last,) = lines_of(sets)[2:]
    assert (len({12, 13, 14} & set(last.on)), len(last.lines)) == (1, 5)


def test_a_set_is_offered_only_in_the_hours_in_which_it_pays():
    early = Demands.of(
        [[0, 1, 2, 3, 4, 5]] * 6 + [list(some) for some in combinations(range(6), 2)] * 2,
        interval=[0] * 6 + [1] * 30,
    )
    assert cued(Problem(early, SECONDS, 1))[0].offered_in(2) == range(1)


def test_per_interval_each_interval_has_sets_of_its_own():
    sets = cued(Problem(noisy_bundles(120), SECONDS, 3, True, 5))
    assert sorted((s.on, s.interval) for s in sets) == [
        (b.on, interval) for b in BUNDLES for interval in (0, 1)
    ]


def test_one_set_that_serves_two_kinds_of_demand_is_split():
    demands = Demands.of([[0, 1, 2, 3, 4, 5]] * 8 + [[0, 1, 2, 6, 7, 8]] * 8)
    assert lines_of(cued(Problem(demands, SECONDS, 2))) == [
        OrderSet((0, 1, 2, 3, 4, 5)),
        OrderSet((0, 1, 2, 6, 7, 8)),
    ]


def test_large_data_is_searched_on_a_growing_sample(monkeypatch):
    monkeypatch.setattr(population, "NEEDS_PER_SET", 60)
    assert lines_of(cued(Problem(noisy_bundles(1500), SECONDS, 3, min_patients=5))) == BUNDLES


def test_shrinkage_does_not_hide_the_only_set_that_pays():
    problem = Problem(Demands.of([range(12)] * 5), COGNITIVE, 2, min_patients=5, shrink=True)
    assert lines_of(cued(problem)) == [OrderSet(tuple(range(12)))]


def test_a_small_set_is_believed_sooner_where_there_is_room_for_many():
    demands = Demands.of([range(8)] * 20 + [[10, 11, 12]] * 3)
    few, many = (Problem(demands, SECONDS, room, min_patients=3, shrink=True) for room in (10, 40))
    assert lay_out(many).layout.tolls.on == lay_out(few).layout.tolls.on / 4
    assert lay_out(replace(many, price=1.0)).layout.tolls == lay_out(few).layout.tolls
    assert lines_of(cued(few)) == [OrderSet(tuple(range(8)))]
    assert lines_of(cued(many)) == [OrderSet(tuple(range(8))), OrderSet((10, 11, 12))]


def test_the_shortest_time_limit_still_gives_sets():
    assert cued(Problem(noisy_bundles(60), SECONDS, 3), seconds=1e-6)


def test_each_groups_costs_count_in_the_one_objective():
    """The second group reads an unneeded off line for nothing, so its rare item is worth listing."""
    demands = Demands.of([[0, 1, 2]] * 9 + [[0, 1, 2, 3]] + [[4, 5, 6]] * 9 + [[4, 5, 6, 7]])
    group = np.repeat(np.arange(2, dtype=np.int32), 10)
    demands = replace(demands, group=group, group_costs=(SECONDS, SECONDS._replace(confirm_off=0)))
    assert lines_of(cued(Problem(demands, SECONDS, 2))) == [OrderSet((0, 1, 2)), OrderSet((4, 5, 6), (7,))]


def test_a_slot_keeps_its_accepted_lines_and_fills_the_place_of_a_rejected_one():
    demands = Demands.of([[0, 1, 2, 3, 4]] * 8 + [[0, 1, 2, 3]] * 2 + [[9]] * 5)
    defaults = {9: frozenset([True]), 0: frozenset([None])}
    slot = Slot(OrderSet((1, 2, 9), cue=Cue((1,), 1)), defaults)
    problem = Problem(demands, SECONDS, 1, rules=LineRules(max_lines=5), slots=(slot,))
    assert lines_of(cued(problem)) == [OrderSet((1, 2, 3, 4, 9))]


def test_a_rejected_set_returns_neither_whole_nor_in_part():
    problem = Problem(
        noisy_bundles(90), SECONDS, 5, min_patients=5, rejected=(Rejected(frozenset(range(6))),)
    )
    assert {item for one in cued(problem) for item in one.lines} == set(range(6, 18))
