import os
import signal
import threading
import time
from dataclasses import replace
from itertools import product

import psutil
import pytest

from fhir_orderset.errors import InputError, OrdersetError
from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.rules import LineRules
from fhir_orderset.profiles import PROFILES, Costs
from fhir_orderset.runtime.tasks import workers
from fhir_orderset.solvers.problem import Limits, Problem
from fhir_orderset.solvers.programs import centroid_sets, memory, solve_kmeans, solve_mip, solve_whole
from fhir_orderset.solvers.programs.methods import interval_models
from fhir_orderset.solvers.programs.model import build
from fhir_orderset.solvers.programs.process import reports
from tests import brute_force
from tests.methods.cases import (
    PAPERS_TEN_PATIENTS,
    clustered_problem,
    every_set,
    optima,
    small_problem,
    workload,
)

SECONDS, CLICKS, COGNITIVE = (PROFILES[name].scaled() for name in ("seconds", "clicks", "cognitive"))
HARD = clustered_problem(0, SECONDS, 60, 40, 4, per_interval=True)
both_forms = pytest.mark.parametrize("as_printed", [False, True], ids=["reduced", "printed"])


@both_forms
@pytest.mark.parametrize("seed", range(16))
def test_mip_equals_brute_force_and_proves_it(seed, as_printed):
    problem = small_problem(seed)
    solution = solve_mip(problem, Limits(as_printed=as_printed))
    assert workload(problem, solution.sets) == sum(optima(seed).values())
    assert solution.bounds == optima(seed)
    assert {effort.stopped for effort in solution.efforts.values()} == {"optimal"}


@pytest.mark.parametrize("seed", range(6))
def test_whole_model_equals_brute_force_and_bounds_the_total(seed):
    problem = small_problem(seed)
    solution = solve_whole(problem, Limits(as_printed=seed % 2 == 0))
    assert solution.bounds == {None: workload(problem, solution.sets)} == {None: sum(optima(seed).values())}
    assert list(solution.efforts) == [None]


@both_forms
@pytest.mark.parametrize("clustered", [False, True], ids=["mip", "kmeans"])
@pytest.mark.parametrize("seed", range(16, 22))
def test_objective_equals_the_scorer_and_the_size_is_as_foretold(seed, clustered, as_printed):
    limits = Limits(as_printed=as_printed)
    for programs, demands in interval_models(small_problem(seed), limits, clustered).values():
        model = build(programs)
        assert programs[0].size == (model.nvariables(), model.nconstraints())
        if programs[0].needs:
            *_, last = reports(programs, limits)
            assert last.objective == last.bound == brute_force.workload(demands, last.sets, programs[0].costs)


@both_forms
@pytest.mark.parametrize("seed", range(6))
def test_kmeans_adds_the_best_off_lines_to_its_centroids_and_claims_no_bound(seed, as_printed):
    problem = small_problem(seed)
    problem = replace(problem, max_sets=2, demands=problem.demands.take(problem.demands.interval == 0))
    given = [order_set.on for order_set in centroid_sets(problem)]
    choices = [[s for s in every_set(problem) if s.on == on] for on in [*given, (), ()][:2]]
    best = min(brute_force.workload(problem.demands, sets, problem.costs) for sets in product(*choices))
    solution = solve_kmeans(problem, Limits(as_printed=as_printed))
    assert workload(problem, solution.sets) == best
    assert [order_set.on for order_set in solution.sets if order_set.on] == given
    assert solution.bounds == {}


def test_centroids_round_up_from_a_half_and_keep_the_commonest_allowed_items():
    problem = Problem(Demands.of([[0, 1, 2, 3], [0, 1, 2], [0, 1], [1, 4]]), CLICKS, 1)
    assert centroid_sets(problem) == [OrderSet((0, 1, 2), (), 0)]
    assert centroid_sets(replace(problem, rules=LineRules(max_lines=1))) == [OrderSet((1,), (), 0)]
    assert centroid_sets(replace(problem, rules=LineRules(frozenset({1}), max_lines=1))) == [
        OrderSet((0,), (), 0)
    ]


@both_forms
def test_a_third_copy_of_an_on_line_is_allowed_and_charged(as_printed):
    rows = [[0, 1, 2], [0, 3, 4], [0, 5, 6]] * 2 + [list(range(7))]
    problem = Problem(Demands.of(rows), Costs(9, 1, 9, 1, 0, 9, 9, 1), 3, True)
    assert solve_mip(problem, Limits(as_printed=as_printed)).bounds == {0: 6 + 3 + 2}


def test_the_papers_example_of_proposition_1_needs_no_variable():
    solution = solve_mip(Problem(PAPERS_TEN_PATIENTS, COGNITIVE, 5, True), Limits())
    assert (solution.sets, solution.bounds, solution.efforts[0].variables) == ([], {0: 396}, 0)


def test_proposition_2_leaves_out_the_off_lines():
    problem = Problem(Demands.of([[0, 1, 2], [1, 2, 3]]), CLICKS, 1, True)
    for as_printed in (False, True):
        block = build(interval_models(problem, Limits(as_printed=as_printed))[0][0]).intervals[0]
        assert (block.component("off") is not None) == as_printed


@pytest.mark.parametrize("method", [solve_mip, solve_whole, solve_kmeans])
@pytest.mark.parametrize("seconds", [0.001, 1])
def test_a_time_limit_gives_sets_no_worse_than_none_and_no_false_bound(method, seconds):
    solution = method(HARD, Limits(seconds=seconds))
    reached = workload(HARD, solution.sets)
    assert sum(solution.bounds.values()) <= reached <= workload(HARD, [])
    if method is not solve_kmeans:
        assert [effort.stopped for effort in solution.efforts.values()] == ["time limit"]


def test_a_gap_limit_stops_within_that_gap():
    problem = clustered_problem(0, SECONDS, 16, 12, 2, per_interval=True)
    solution = solve_mip(problem, Limits(gap=0.4))
    reached = workload(problem, solution.sets)
    assert solution.efforts[0].stopped == "gap limit"
    assert 0.6 * reached <= solution.bounds[0] < reached


@pytest.mark.parametrize("method", [solve_mip, solve_kmeans])
def test_results_do_not_depend_on_the_cores_and_nothing_is_printed(method, capfd):
    results = []
    for jobs in (1, 2):
        with workers(jobs):
            results.append(method(small_problem(3), Limits(seed=7)).sets)
    assert results[0] == results[1] != []
    assert capfd.readouterr() == ("", "")


def solver_processes():
    return [child for child in psutil.Process().children() if "programs.process" in " ".join(child.cmdline())]


def test_a_signal_ends_the_solver_with_the_call():
    class Stopped(BaseException):
        pass

    def stop(*_):
        raise Stopped

    solve_mip(small_problem(0), Limits())
    before, previous = len(solver_processes()), signal.signal(signal.SIGTERM, stop)
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGTERM)).start()
    try:
        with pytest.raises(Stopped):
            solve_mip(HARD, Limits())
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert len(solver_processes()) == before - 1


def test_a_solver_that_is_killed_gives_a_clear_error():
    def kill():
        time.sleep(0.5)
        for child in solver_processes():
            child.kill()

    threading.Thread(target=kill).start()
    with pytest.raises(OrdersetError, match="lack of memory; use --method search"):
        solve_mip(HARD, Limits())


@pytest.mark.parametrize(
    ("membership", "folder", "limit", "usage"),
    [
        ("0::/pods/one", "pods", "memory.max", "memory.current"),
        ("3:cpu:/\n4:memory:/docker/one", "memory", "memory.limit_in_bytes", "memory.usage_in_bytes"),
    ],
)
def test_a_model_too_large_for_the_container_is_refused(
    tmp_path, monkeypatch, membership, folder, limit, usage
):
    (tmp_path / folder).mkdir()
    (tmp_path / folder / limit).write_text(f"{300 << 20}\n")
    (tmp_path / folder / usage).write_text(f"{140 << 20}\n")
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / "cgroup").write_text(membership)
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "MEMBERSHIP", tmp_path / "cgroup")
    assert memory.available() == 160 << 20
    with pytest.raises(InputError, match=r"variables.* GB is free; use --method search"):
        solve_mip(HARD, Limits())
