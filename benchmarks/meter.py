"""Time and memory of some work, child processes included."""

import multiprocessing
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from typing import Any

import psutil


def measure(work: Callable[[], Any], in_process: bool = True) -> tuple[Any, float, float, int]:
    """What the work returns, wall and CPU seconds, and the peak of memory over all that do the work."""
    me, done, peak, children_cpu = psutil.Process(), threading.Event(), 0, {}

    def sample() -> None:
        nonlocal peak
        resident = me.memory_info().rss * in_process
        for child in me.children(recursive=True):
            with suppress(psutil.Error):
                resident += child.memory_info().rss
                children_cpu[child.pid] = sum(child.cpu_times()[:2])
        peak = max(peak, resident)

    def watch() -> None:
        while not done.wait(0.1):
            sample()

    watcher = threading.Thread(target=watch)
    watcher.start()
    began, cpu_began = time.perf_counter(), time.thread_time()
    try:
        value = work()
        wall, cpu = time.perf_counter() - began, time.thread_time() - cpu_began
    finally:
        done.set()
        watcher.join()
    sample()
    for worker in multiprocessing.active_children():  # joblib keeps its workers for minutes.
        worker.terminate()
    return value, wall, cpu + sum(children_cpu.values()), peak


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a new process, so that no run inherits another's memory or warm workers."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
