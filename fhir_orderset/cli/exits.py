"""How the command ends: one sentence and a stable exit status, never a traceback."""

import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

from fhir_orderset.cli.logs import start_logging
from fhir_orderset.errors import OrdersetError
from fhir_orderset.runtime.progress import log


class _Stopped(BaseException):
    """Not an Exception, so that no retry loop takes it for a fault."""


def _stop(number: int, _frame: FrameType | None) -> None:
    signal.signal(number, signal.SIG_DFL)  # A second signal ends the process at once.
    raise _Stopped(number)


@contextmanager
def exit_statuses() -> Iterator[None]:
    start_logging("plain")
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, _stop)
    try:
        yield
    except _Stopped as stopped:
        number = signal.Signals(stopped.args[0])
        log.warning(
            "Stopped by %s. Any earlier result is whole; run the command again to go on.", number.name
        )
        sys.exit(128 + number)
    except OrdersetError as error:
        log.error("%s", error)
        sys.exit(error.exit_status)
    except MemoryError:
        log.error("The machine ran out of memory; use a shorter window of admissions or fewer --jobs.")
        sys.exit(1)
    except Exception as error:
        if os.environ.get("FHIR_ORDERSET_DEBUG"):
            raise
        # The message of an unforeseen error could quote patient data, so only its kind and place are shown.
        frame = traceback.extract_tb(error.__traceback__)[-1]
        log.error(
            "Unexpected %s at %s:%s, which is a fault in fhir-orderset. Set FHIR_ORDERSET_DEBUG=1 for the "
            "traceback; it may quote patient data.",
            type(error).__name__,
            Path(frame.filename).name,
            frame.lineno,
        )
        sys.exit(1)
