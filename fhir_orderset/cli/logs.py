"""Log lines on standard error: bars on a terminal, plain or JSON lines under a scheduler."""

import json
import logging
import sys
import threading
import time
from datetime import UTC, datetime

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from fhir_orderset.runtime.progress import Step, log


def start_logging(log_format: str) -> None:
    # Libraries log URLs, which hold patient ids, so only our own logger gets a handler that writes.
    logging.getLogger().handlers = [logging.NullHandler()]
    logging.captureWarnings(True)
    handler: logging.Handler
    if log_format == "plain" and sys.stderr.isatty():
        handler = _Terminal()
    else:
        handler = logging.StreamHandler()
        handler.setFormatter(_Lines(as_json=log_format == "json"))
    log.handlers, log.propagate = [handler], False
    log.setLevel(logging.INFO)


def finish_bars() -> None:
    for handler in log.handlers:
        handler.flush()


class _Lines(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        when = datetime.fromtimestamp(record.created, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        level, message = record.levelname.lower(), record.getMessage()
        # An error ends the run, and may end in a config to copy.
        message = message if record.levelno >= logging.ERROR else " ".join(message.splitlines())
        if self.as_json:
            return json.dumps({"time": when, "level": level, "message": message})
        return f"{when} {level}: {message}"


class _Terminal(logging.Handler):
    """Draws a bar for the step that began last, for as long as it lasts."""

    def __init__(self) -> None:
        super().__init__()
        self.console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)
        self.step: Step | None = None
        self.drawing: threading.Thread | None = None

    def emit(self, record: logging.LogRecord) -> None:
        step = getattr(record, "step", None)
        if step is None:
            style = {logging.WARNING: "yellow", logging.ERROR: "red"}.get(record.levelno)
            self.console.print(record.getMessage(), style=style)
        elif step is not self.step:
            self.flush()
            self.step, self.drawing = step, threading.Thread(target=self._draw, args=(step,), daemon=True)
            self.drawing.start()

    def flush(self) -> None:
        self.step = None
        if self.drawing:
            self.drawing.join()

    def _draw(self, step: Step) -> None:
        columns = TextColumn("{task.description:<46}", markup=False), BarColumn(20), TimeElapsedColumn()
        with Progress(
            *columns, console=self.console, redirect_stdout=False, redirect_stderr=False
        ) as progress:
            bar = progress.add_task(step.title, total=step.total)
            while self.step is step and not step.finished:
                progress.update(bar, completed=step.done, total=step.total)
                time.sleep(0.05)
            progress.update(bar, completed=1, total=1)
