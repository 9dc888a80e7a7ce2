"""Under --cluster the integer programs run on the workers, so it is their memory that must suffice."""

import threading
from contextlib import contextmanager

import psutil
import pytest
from distributed import LocalCluster, get_worker

from fhir_orderset.errors import InputError
from fhir_orderset.runtime.tasks import workers
from fhir_orderset.solvers.problem import Limits
from fhir_orderset.solvers.programs import memory, methods, solve_mip
from tests.methods.cases import optima, small_problem


@contextmanager
def cluster(room):
    """One worker with two threads, which may take `room` more bytes."""
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(processes=False, protocol="tcp://", **options) as local:
        local.workers[0].memory_manager.memory_pause_fraction = False
        local.workers[0].memory_manager.memory_limit = psutil.Process().memory_info().rss + room
        with workers(cluster=local.scheduler_address):
            yield


def test_a_worker_that_is_too_small_is_named():
    with cluster(room=20 << 20), pytest.raises(InputError, match="free on the cluster's smallest worker"):
        solve_mip(small_problem(1), Limits())


def test_models_that_fit_only_one_at_a_time_still_run_on_the_workers_of_a_small_submitter(monkeypatch):
    def on_a_worker(*task):
        get_worker()
        return solve(*task)

    def available():
        return 1 << 40 if threading.current_thread() is not threading.main_thread() else 0

    solve = methods.reports
    monkeypatch.setattr(methods, "reports", on_a_worker)
    monkeypatch.setattr(memory, "available", available)
    monkeypatch.setattr(memory, "BYTES_AT_REST", 6 << 30)
    with cluster(room=8 << 30):
        assert solve_mip(small_problem(1), Limits()).bounds == optima(1)
