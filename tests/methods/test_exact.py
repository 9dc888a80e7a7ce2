import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from fhir_orderset.model.demands import Demands
from fhir_orderset.model.rules import LineRules
from fhir_orderset.model.support import supported
from fhir_orderset.profiles import PROFILES, Coefficients
from fhir_orderset.runtime.tasks import workers
from fhir_orderset.solvers.exact import method, proof, solve_exact
from fhir_orderset.solvers.exact.allowance import Allowance
from fhir_orderset.solvers.exact.pairs import pairs_of, worth_at
from fhir_orderset.solvers.exact.proof import Proof
from fhir_orderset.solvers.exact.relaxation import Relaxation
from fhir_orderset.solvers.exact.tree import Trees
from fhir_orderset.solvers.problem import Limits, Problem, Solution
from tests.methods.cases import clustered_problem, optima, small_problem, workload

SECONDS, CLICKS, COGNITIVE = (PROFILES[name].scaled() for name in ("seconds", "clicks", "cognitive"))


@pytest.fixture
def no_search(monkeypatch):
    """The search is nearly always right on small cases, which would hide a bound that is too high."""
    monkeypatch.setattr(method, "search", lambda *_: Solution([]))


@pytest.mark.parametrize("seed", range(4))
def test_exact_equals_brute_force_and_proves_it(seed):
    problem = small_problem(seed)
    solution = solve_exact(problem, Limits())
    assert workload(problem, solution.sets) == sum(optima(seed).values())
    assert solution.bounds == optima(seed)
    assert {effort.stopped for effort in solution.efforts.values()} == {"optimal"}


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize(("seed", "per_interval"), [(seed, seed < 10) for seed in range(50)])
def test_the_proof_alone_reaches_the_optimum(seed, per_interval, monkeypatch):
    if seed % 5:  # Rough prices leave a wide gap to close.
        monkeypatch.setattr(proof, "ROUNDS", 12)
    problem = small_problem(seed, per_interval)
    solution = solve_exact(problem, Limits())
    assert workload(problem, solution.sets) == sum(optima(seed, per_interval).values())
    assert solution.bounds == optima(seed, per_interval)


@pytest.mark.parametrize("seed", range(10, 20))
def test_no_bound_exceeds_the_optimum_wherever_the_work_runs_out(seed):
    problem = small_problem(seed, False)
    pairs, saving = pairs_of(problem), workload(problem, []) - optima(seed, False)[None]
    for work in np.geomspace(1e3, 3e6, 12):
        attempt = Proof(pairs, 0, seed)
        attempt.run(Allowance(work))
        assert attempt.most_saving // pairs.unit * pairs.step >= saving


def priced(seed):
    """Pairs at random prices, and what every group of demands earns at them."""
    small = small_problem(seed)
    problem = clustered_problem(seed, SECONDS if seed % 2 else small.costs, 11, 14, 2)
    pairs = pairs_of(
        replace(
            problem,
            rules=LineRules(
                small.rules.never_on, max_lines=small.rules.max_lines and 2 * small.rules.max_lines
            ),
        )
    )
    draw = np.random.default_rng(seed)
    prices = draw.integers(1.3 * pairs.gain.max() + 1, size=len(pairs.item)) * draw.integers(
        2, size=len(pairs.item)
    )
    n_demands = len(pairs.starts) - 1
    earns = np.broadcast_to(-pairs.miss[:, None, None], (2, n_demands, len(pairs.names))).copy()
    earns[:, pairs.demand, pairs.item] = np.maximum(pairs.gain[:, None] - prices, pairs.overlap[:, None])
    earnings = {}
    for size in range(1, n_demands + 1):
        for group in combinations(range(n_demands), size):
            lines = (earns[:, group].sum(axis=1).clip(0) * pairs.allowed).max(axis=0)
            earnings[group] = int(np.sort(lines)[::-1][: pairs.max_lines].sum()) - size * pairs.open_set
    return pairs, prices, earnings


@pytest.mark.parametrize("seed", range(1, 13))
def test_the_trees_list_exactly_the_columns_above_the_threshold(seed):
    pairs, prices, earnings = priced(seed)
    threshold = sorted(earnings.values())[-len(earnings) // 10]
    trees, found = Trees(pairs, prices, threshold), {}
    for group, earned in trees.search(Allowance(math.inf), 1):
        found[tuple(group)] = max(earned, found.get(tuple(group), earned))
    assert found == {group: earned for group, earned in earnings.items() if earned > threshold}
    assert all(trees.ceilings[len(group)] >= earned for group, earned in earnings.items())


@pytest.mark.parametrize("seed", range(1, 13))
def test_a_relaxation_bounds_every_column_from_its_first_step_and_ends_close(seed):
    pairs, prices, earnings = priced(seed)
    relaxation, allowance = np.random.default_rng(seed), Allowance(math.inf)
    for size in range(1, len(pairs.starts), 2):
        best = max(earned for group, earned in earnings.items() if len(group) == size)
        relaxation = Relaxation(pairs, worth_at(pairs, prices), size, relaxation)
        for ascents in (0, 1, 5, 40):
            relaxation.improve(ascents, allowance)
            assert relaxation.ceiling(allowance) >= best
        if pairs.max_lines == len(pairs.names) and seed % 2:
            assert relaxation.ceiling(allowance) <= best + pairs.gain.max()


def test_relaxations_give_a_close_valid_bound_where_the_trees_give_out(monkeypatch):
    problem = clustered_problem(1, SECONDS, 24, 20, 2)
    best = solve_exact(problem, Limits())
    assert best.efforts[None].stopped == "optimal"
    monkeypatch.setattr(proof, "SHARE_FOR_A_TREE", 1e-9)
    relaxed = solve_exact(problem, Limits())
    saving = workload(problem, []) - best.bounds[None]
    assert best.bounds[None] - 0.08 * saving < relaxed.bounds[None] < best.bounds[None]


@pytest.mark.parametrize("seconds", [1e-6, 0.3])
def test_a_time_limit_gives_sets_and_a_bound(seconds):
    problem = clustered_problem(0, SECONDS, 150, 80, 4)
    solution = solve_exact(problem, Limits(seconds=seconds))
    assert 0 < solution.bounds[None] < workload(problem, solution.sets) <= workload(problem, [])


def test_the_support_rule_holds_for_the_sets_but_not_for_the_bound():
    problem = clustered_problem(2, CLICKS, 14, 12, 3)
    free, ruled = (solve_exact(replace(problem, min_patients=least), Limits()) for least in (1, 4))
    assert supported(problem.demands, ruled.sets, CLICKS, 4) == ruled.sets
    assert ruled.bounds[None] == workload(problem, free.sets) < workload(problem, ruled.sets)
    assert ruled.efforts[None].stopped != "optimal"


def test_without_a_time_limit_the_result_does_not_depend_on_the_cores(monkeypatch):
    monkeypatch.setattr(method, "WORK", 6e7)
    problem = clustered_problem(3, SECONDS, 100, 40, 3, per_interval=True)
    halves = replace(problem.demands, interval=problem.demands.patient % 2, n_intervals=2)
    results = []
    for jobs in (1, 2):
        with workers(jobs):
            solution = solve_exact(replace(problem, demands=halves), Limits(seed=5))
        results.append((solution.sets, solution.bounds))
        assert {effort.stopped for effort in solution.efforts.values()} == {"work limit"}
    assert results[0] == results[1]


@pytest.mark.usefixtures("no_search")
def test_the_largest_and_finest_coefficients_stay_exact():
    costs = Coefficients(9999.9999, 5000.0001, 3333.3333, 0.0001, 0.0003, 1111.1111, 2222.2223).scaled()
    problem = Problem(Demands.of([[0, 1, 2], [0, 1, 2], [3, 4]]), costs, 2)
    solution = solve_exact(problem, Limits())
    assert (
        solution.bounds[None] == workload(problem, solution.sets) == 3 * costs.open_set + 8 * costs.confirm_on
    )


@pytest.mark.parametrize("rows", [[], [[0], [1, 2]]])
def test_where_no_set_can_pay_having_none_is_proven_best(rows):
    problem = Problem(Demands.of(rows), COGNITIVE, 5)
    solution = solve_exact(problem, Limits())
    assert (solution.sets, solution.bounds) == ([], {None: workload(problem, [])})
