from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from hypothesis import given, settings

from fhir_orderset.demand.timeline import Timeline
from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.rules import LineRules
from fhir_orderset.model.scoring import no_sets, score
from fhir_orderset.profiles import PROFILES
from fhir_orderset.records import Orders
from fhir_orderset.runtime.tasks import workers
from fhir_orderset.solvers.chains import population
from fhir_orderset.solvers.chains.chain import Chain
from fhir_orderset.solvers.chains.instance import FULL_WEIGHT, new_instance
from fhir_orderset.solvers.problem import Limits, Problem
from fhir_orderset.solvers.search import ENGINE, search
from fhir_orderset.solvers.search.annealing import run_chain
from tests import brute_force
from tests.methods.cases import PAPERS_TEN_PATIENTS
from tests.model.cases import cases

SECONDS, COGNITIVE = PROFILES["seconds"].scaled(), PROFILES["cognitive"].scaled()


def noisy_bundles(count, seed=0):
    """Three bundles of six items, each item missed now and then, among stray items. Two stays a patient."""
    random = np.random.default_rng(seed)
    rows = [
        [6 * (d % 3) + i for i in range(6) if random.random() < 0.9] + random.integers(18, 200, 2).tolist()
        for d in range(count)
    ]
    return Demands.of(rows, patient=[d // 2 for d in range(count)], interval=[d % 2 for d in range(count)])


BUNDLES = [OrderSet(tuple(range(first, first + 6))) for first in (0, 6, 12)]


@settings(max_examples=100, derandomize=True, deadline=None)
@given(cases())
def test_a_chain_knows_the_saving_of_its_sets_exactly(case):
    demands, _, costs = case
    instance = new_instance(Problem(demands, costs, 3))
    member = run_chain(instance, Chain([], [], 1, 100_000, None), None) if len(instance.items) else (0, [])
    assert member[0] == FULL_WEIGHT * (no_sets(demands, costs) - score(demands, member[1], costs).workload)


@pytest.mark.parametrize("seed", range(4))
def test_on_four_items_it_finds_the_best_of_all_pairs_of_sets(seed):
    random = np.random.default_rng(seed)
    demands = Demands.of([random.choice(4, random.integers(2, 5), replace=False).tolist() for _ in range(8)])
    every_set = [
        OrderSet.of({item: on for item, on in enumerate(states) if on is not None})
        for states in product((None, False, True), repeat=4)
    ]
    best = min(score(demands, pair, SECONDS).workload for pair in combinations_with_replacement(every_set, 2))
    assert score(demands, search(Problem(demands, SECONDS, 2), Limits()).sets, SECONDS).workload == best


def test_the_papers_ten_patients_get_no_set_under_cognitive():
    demands = PAPERS_TEN_PATIENTS
    assert search(Problem(demands, COGNITIVE, 5), Limits()).sets == []
    assert no_sets(demands, COGNITIVE) / COGNITIVE.scale == 39.6


def test_the_sets_do_not_depend_on_the_number_of_cores():
    problem = Problem(noisy_bundles(60), SECONDS, 5)
    found = []
    for jobs in (1, 3):
        with workers(jobs):
            found.append(search(problem, Limits(seed=3)).sets)
    assert found[0] == found[1] != []


def test_every_set_and_line_has_enough_people_behind_it():
    problem = Problem(noisy_bundles(60), SECONDS, 8, min_patients=6)
    sets = search(problem, Limits()).sets
    assert sets
    assert min(brute_force.support(problem.demands, sets, SECONDS)) >= 6
    # The rule must bind here, or the test would pass without it.
    free = search(replace(problem, min_patients=1), Limits()).sets
    assert min(brute_force.support(problem.demands, free, SECONDS)) < 6


def test_guard_rails_hold_while_it_searches():
    problem = Problem(
        noisy_bundles(60), SECONDS, 3, rules=LineRules(frozenset({0}), frozenset({1}), max_lines=5)
    )
    sets = search(problem, Limits()).sets
    assert OrderSet((2, 3, 4, 5), (0,)) in sets
    assert [len(s.lines) for s in sets] == [5, 5, 5]


def test_per_interval_each_interval_has_sets_of_its_own():
    sets = search(Problem(noisy_bundles(120), SECONDS, 3, True, 5), Limits()).sets
    assert sorted(sets) == [replace(bundle, interval=interval) for bundle in BUNDLES for interval in (0, 1)]


def test_large_data_is_searched_on_a_growing_sample(monkeypatch):
    monkeypatch.setattr(population, "NEEDS_PER_SET", 60)
    problem = Problem(noisy_bundles(1500), SECONDS, 3, min_patients=5)
    shares = [plan.share_of_patients for plan in population.Population(ENGINE, problem, None, 0).rounds]
    assert shares[0] < 0.1 < shares[-2] < shares[-1] == 1
    assert sorted(search(problem, Limits()).sets) == BUNDLES


def test_a_patient_weighs_by_their_stays_and_not_by_their_sittings():
    """One patient has a stay of nine sittings, and the other has four stays of one."""
    stay, zeros = np.array([0] * 9 + [1, 2, 3, 4], np.int32), np.zeros(13, np.int32)
    orders = Orders(stay, zeros, np.arange(13) * 3600.0, zeros, zeros)
    timeline = Timeline(orders, (0, 24), np.array([0, 1, 1, 1, 1], np.int32), 1, sittings=True)
    weights = new_instance(Problem(timeline.demands, SECONDS, 1, shrink=True), cued=True).weight
    assert weights.tolist() == [FULL_WEIGHT] * 9 + [FULL_WEIGHT // 2] * 4


def test_shrinkage_does_not_hide_the_only_set_that_pays():
    problem = Problem(Demands.of([range(12)] * 5), COGNITIVE, 2, min_patients=5, shrink=True)
    assert search(problem, Limits()).sets == [OrderSet(tuple(range(12)))]


def test_the_shortest_time_limit_still_gives_sets():
    assert search(Problem(noisy_bundles(60), SECONDS, 3), Limits(seconds=1e-6)).sets
