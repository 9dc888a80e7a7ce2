"""Independent tasks, run by joblib on this machine's cores or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

import joblib

from fhir_orderset.errors import InputError

Value = TypeVar("Value")

IDLE_SECONDS = 5
"""Until a worker process ends and gives its memory back."""

_cores: ContextVar[int | None] = ContextVar("cores", default=None)
_on_cluster: ContextVar[bool] = ContextVar("on_cluster", default=False)


def cores() -> int:
    """How many tasks run at once. It is 1 inside a task, whose own tasks run one after another."""
    return _cores.get() or int(joblib.cpu_count())


def on_cluster() -> bool:
    return _on_cluster.get()


def run_tasks(
    function: Callable[..., Value], tasks: Iterable[tuple[Any, ...]], *, processes: bool = False
) -> Iterator[Value]:
    """`function(*task)` for each task, in the order of the tasks.

    Threads suit kernels, which release the GIL. Ask for `processes` where the work is Python.
    """
    calls = [partial(function, *task) for task in tasks]
    if not on_cluster() and (len(calls) < 2 or cores() == 1):
        return (call() for call in calls)
    backend = "dask" if on_cluster() else "loky" if processes else "threading"
    lifetime = {"idle_worker_timeout": IDLE_SECONDS} if backend == "loky" else {}
    with joblib.parallel_config(backend, **lifetime):  # `Parallel(backend=...)` does not know Dask by name.
        parallel = joblib.Parallel(cores(), batch_size=1, return_as="generator", max_nbytes=None)
    # joblib scatters large arguments to Dask's workers, where they die with a worker. A tuple is
    # not scattered: it stays with the scheduler, which can then run the task again elsewhere.
    return parallel(joblib.delayed(_alone)((call,)) for call in calls)  # type: ignore[no-any-return]


def _alone(call: tuple[Callable[[], Value]]) -> Value:
    with _using(1, cluster=False):
        return call[0]()


def limited_to(jobs: int | None) -> AbstractContextManager[None]:
    """Run the tasks started inside on `jobs` of this machine's cores."""
    return _using(jobs, cluster=False)


@contextmanager
def workers(jobs: int | None = None, cluster: str | None = None) -> Iterator[None]:
    """Run the tasks started inside on `jobs` cores, or on the Dask scheduler at `cluster`."""
    if cluster is None:
        with limited_to(jobs):
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--cluster needs Dask; install fhir-orderset with its [cluster] extra.") from None
    try:
        client = Client(cluster, timeout=10)
    except (OSError, ValueError):
        raise InputError("No Dask scheduler answers at the address given as --cluster.") from None
    except TypeError:  # What Dask raises for want of certificates.
        raise InputError("A tls:// address for --cluster needs certificates in Dask's own config.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError("The Dask scheduler given as --cluster had no worker for 60 s.") from None
        with _using(max(2, sum(client.nthreads().values())), cluster=True):
            yield


@contextmanager
def _using(jobs: int | None, *, cluster: bool) -> Iterator[None]:
    tokens = _cores.set(jobs), _on_cluster.set(cluster)
    try:
        yield
    finally:
        _cores.reset(tokens[0])
        _on_cluster.reset(tokens[1])
