"""Programs are built and solved in processes of their own.

Neither Pyomo nor HiGHS is safe in threads, and on a large model neither looks at the clock or at
signals for minutes. A process can always be ended, and what it reported until then stands. It is not
started by `multiprocessing`, which Dask's workers may not use and which runs the user's script again.
"""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import Any

from fhir_orderset.errors import OrdersetError
from fhir_orderset.solvers.problem import Limits
from fhir_orderset.solvers.programs.program import Program
from fhir_orderset.solvers.programs.report import Report

GRACE = 0.3
"""Seconds past its limit in which the solver may still stop by itself."""
LARGE = 200_000
"""After a model of more variables, a process is ended to give its memory back."""

_idle: list["subprocess.Popen[bytes]"] = []


def reports(programs: Sequence[Program], limits: Limits) -> Generator[Report, None, None]:
    """Solves the programs as one model. The last report says why solving stopped."""
    child, reusable, late = _take(), False, threading.Event()
    assert child.stdin
    assert child.stdout

    def end() -> None:
        late.set()
        child.kill()

    timer = threading.Timer(min((limits.seconds or 0) + GRACE, threading.TIMEOUT_MAX), end)
    timer.daemon = True
    try:
        if limits.seconds is not None:
            timer.start()
        pickle.dump((programs, limits), child.stdin)
        child.stdin.flush()
        while not reusable:
            report = pickle.load(child.stdout)
            if isinstance(report, Exception):
                raise report
            reusable = bool(report.stopped)
            yield report
    except (EOFError, OSError, pickle.UnpicklingError):
        if not late.is_set():
            raise OrdersetError(
                "The solver ended early, most likely for lack of memory; use --method search or exact."
            ) from None
        yield Report(stopped="time limit")
    finally:
        timer.cancel()
        if timer.is_alive():
            timer.join()
        if reusable and not late.is_set() and sum(program.size[0] for program in programs) < LARGE:
            _idle.append(child)
        else:
            _end(child)


def _take() -> "subprocess.Popen[bytes]":
    with suppress(IndexError):
        while (child := _idle.pop()).poll() is not None:
            _end(child)
        return child
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
    )


def _end(child: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError), child:
        child.kill()


@atexit.register
def _end_idle() -> None:
    while _idle:
        _end(_idle.pop())


def serve() -> None:
    """The child's side. It ends as soon as its parent does, however that comes about."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    def tell(answer: Report | Exception) -> None:
        pickle.dump(answer, answers)
        answers.flush()

    from fhir_orderset.solvers.programs.highs import solve

    threading.Thread(target=listen, daemon=True).start()
    while True:
        programs, limits = jobs.get()
        try:
            solve(programs, limits, tell)
        except MemoryError:
            os._exit(1)
        except Exception as error:
            tell(error)
