import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from distributed import Client, LocalCluster

from fhir_orderset.plugins import ward_writer
from fhir_orderset.ward import simulate
from tests.command import COMMAND, command, orders, outputs, table


@pytest.fixture
def cluster():
    """A scheduler on loopback, and its two worker processes by name."""
    with ExitStack() as stack:
        scheduler = stack.enter_context(LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None))
        client, workers = stack.enter_context(Client(scheduler)), {}
        for name in ("first", "second"):
            options = [
                "--name",
                name,
                "--nthreads",
                "1",
                "--no-nanny",
                "--no-dashboard",
                "--host",
                "127.0.0.1",
            ]
            start = [
                sys.executable,
                "-m",
                "distributed.cli.dask_worker",
                scheduler.scheduler_address,
                *options,
            ]
            workers[name] = stack.enter_context(subprocess.Popen(start, stderr=subprocess.DEVNULL))
            stack.callback(workers[name].kill)
        client.wait_for_workers(2, timeout=120)
        yield scheduler.scheduler_address, client, workers


def is_searching(dask_scheduler, name):
    """Whether the worker has a task in hand, after the cluster has done enough of them to be past reading."""
    busy = any(worker.name == name and worker.processing for worker in dask_scheduler.workers.values())
    return busy and dask_scheduler.n_tasks > 30


@pytest.mark.parametrize(("scheme", "message"), [("tls", "needs certificates"), ("tcp", "No Dask scheduler")])
def test_a_cluster_that_cannot_be_joined_is_a_clear_error(tmp_path, scheme, message):
    source = table(tmp_path / "orders.csv", orders(range(8), "ab"))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"{scheme}://127.0.0.1:{deaf.getsockname()[1]}"
        done = command("run", source, "--out", tmp_path / "out", "--cluster", address, status=2)
    assert message in done.stderr


def test_a_cluster_gives_the_same_files_although_a_worker_is_killed(cluster, tmp_path):
    address, client, workers = cluster
    job = [
        "run",
        ward_writer("fhir")(simulate(60), tmp_path / "ward"),
        "--revise",
        "2",
        "--split-by",
        "service",
    ]
    command(*job, "--out", tmp_path / "local")
    with subprocess.Popen([COMMAND, *job, "--out", tmp_path / "spread", "--cluster", address]) as process:
        while not is_searching(client.cluster.scheduler, "first"):
            assert process.poll() is None, "the run ended before the worker could be killed"
            time.sleep(0.01)
        workers["first"].kill()
        assert process.wait(timeout=300) == 0
    assert outputs(tmp_path / "spread") == outputs(tmp_path / "local")
