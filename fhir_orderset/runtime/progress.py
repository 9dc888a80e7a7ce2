"""Progress of a long step, reported through logging so that the caller chooses how it looks."""

import logging
import threading
import time
from contextvars import ContextVar
from types import TracebackType
from typing import Self

log = logging.getLogger("fhir_orderset")

SECONDS_BETWEEN_LINES = 10

_hidden: ContextVar[bool] = ContextVar("hidden", default=False)


class Step:
    """A step that logs its start, and its count every few seconds. Threads may share it.

    Each record carries the step as `record.step`, from which the command draws a bar on a terminal.
    With `alone`, the steps inside this one log nothing.
    """

    def __init__(self, title: str, total: int | None = None, *, alone: bool = False) -> None:
        self.title = title
        self.total = total
        self.done = 0
        self.finished = False
        self._alone, self._silent = alone, _hidden.get()
        self._lock = threading.Lock()
        self._reported = time.monotonic()

    def __enter__(self) -> Self:
        if not self._silent:
            log.info("%s", self.title, extra={"step": self})
        _hidden.set(self._silent or self._alone)
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.finished = True
        _hidden.set(self._silent)

    def advance(self, amount: int = 1) -> None:
        with self._lock:
            self.done += amount
            if self._silent or time.monotonic() - self._reported < SECONDS_BETWEEN_LINES:
                return
            self._reported = time.monotonic()
        of_total = f" of {self.total:,}" if self.total else ""
        log.info("%s: %s%s", self.title, f"{self.done:,}", of_total, extra={"step": self})
