"""A few threads that work through tasks, and are abandoned at the first failure or signal."""

import threading
from collections import deque
from collections.abc import Callable, Iterable
from queue import SimpleQueue
from typing import TypeVar

T = TypeVar("T")

BATCH_CHARACTERS = 1600
"""Gateways commonly refuse a URL of more than 2,048."""


def batches_of(names: list[str]) -> list[list[str]]:
    """Tasks of as many names as fit in one URL."""
    size = max(1, BATCH_CHARACTERS // (max(map(len, names), default=0) + 1))
    return [names[start : start + size] for start in range(0, len(names), size)]


def work_through(tasks: Iterable[T], work: Callable[[T], object], threads: int) -> None:
    """The threads are daemons: an executor's would hold the exit up until a silent server timed out."""
    waiting = deque(tasks)
    endings: SimpleQueue[BaseException | None] = SimpleQueue()

    def worker() -> None:
        try:
            while True:
                try:
                    task = waiting.popleft()
                except IndexError:
                    break
                work(task)
            endings.put(None)
        except BaseException as failure:
            endings.put(failure)

    workers = [
        threading.Thread(target=worker, name="pull", daemon=True) for _ in range(min(threads, len(waiting)))
    ]
    try:
        for thread in workers:
            thread.start()
        for _ in workers:
            if failure := endings.get():
                raise failure
    finally:
        waiting.clear()
