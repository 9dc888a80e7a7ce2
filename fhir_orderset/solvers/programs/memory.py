"""How much memory a model needs, and how much is free where it will be solved."""

import socket
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from fhir_orderset.runtime.tasks import cores, on_cluster
from fhir_orderset.solvers.programs.program import Program

BYTES_AT_REST = 150 << 20
BYTES_PER_ENTRY = 1200
"""For each variable and each constraint, in Pyomo and HiGHS together, rounded up from measured peaks."""

CGROUPS, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_VERSION_2 = "", "memory.max", "memory.current", "inactive_file"
_VERSION_1 = "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"


def needed(programs: Sequence[Program]) -> int:
    return BYTES_AT_REST + BYTES_PER_ENTRY * sum(sum(program.size) for program in programs)


class Room(NamedTuple):
    """Free memory, and how many tasks may take from it at once."""

    free: int
    tasks: int


def rooms() -> list[Room]:
    """This machine's or, on a cluster, each worker's and that of each machine that workers share."""
    if not on_cluster():
        return [Room(available(), cores())]
    from distributed import get_client

    workers = list(get_client().run(_on_worker).values())
    tasks: Counter[str] = Counter()
    for host, _, own in workers:
        tasks[host] += own.tasks
    return [room for host, free, own in workers for room in (own, Room(free, tasks[host]))]


def _on_worker(dask_worker: Any) -> tuple[str, int, Room]:
    """Its machine, what is free there, and its own room. Dask passes the worker by this name."""
    free, limit = available(), dask_worker.memory_manager.memory_limit
    own = min(free, max(0, limit - psutil.Process().memory_info().rss)) if limit else free
    return socket.gethostname(), free, Room(own, dask_worker.state.nthreads)


def available() -> int:
    return min([psutil.virtual_memory().available, *_room_in_cgroups()])


def _room_in_cgroups() -> Iterator[int]:
    """A container's limit is not the machine's, and may be set on any group above this process."""
    try:
        memberships = [line.split(":", 2) for line in MEMBERSHIP.read_text("utf-8").splitlines()]
    except OSError:
        return
    for _, controllers, path in memberships:
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit, usage, cache = _VERSION_1 if controllers else _VERSION_2
        group = Path(path.lstrip("/"))
        for folder in (CGROUPS / mount / name for name in (group, *group.parents)):
            with suppress(OSError, ValueError):  # No such group here, or its limit is "max".
                room = int((folder / limit).read_text("utf-8")) - int((folder / usage).read_text("utf-8"))
                with suppress(OSError):
                    counts = dict(map(str.split, (folder / "memory.stat").read_text("utf-8").splitlines()))
                    room += int(counts.get(cache, 0))
                yield max(room, 0)
