"""Order sets that minimise clinicians' ordering workload, drafted for review.

`run` does the command's job on a server, files or a table, and `solve` does it on orders in memory.
docs/api.md describes the names in `__all__`, and the other public modules.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fhir_orderset.errors import FolderBusyError, InputError, OrdersetError, ServerError

if TYPE_CHECKING:
    from fhir_orderset.jobs.compare import compare
    from fhir_orderset.jobs.follow_up import follow_up
    from fhir_orderset.jobs.publish import publish
    from fhir_orderset.jobs.run import run
    from fhir_orderset.jobs.solve import solve
    from fhir_orderset.result import Result
    from fhir_orderset.runtime.config import load_settings
    from fhir_orderset.runtime.result_file import read_result
    from fhir_orderset.settings import Settings

__all__ = [
    "FolderBusyError",
    "InputError",
    "OrdersetError",
    "Result",
    "ServerError",
    "Settings",
    "compare",
    "follow_up",
    "load_settings",
    "publish",
    "read_result",
    "run",
    "solve",
]

# Loaded on first use, so that `--help` and the processes that read files do not wait for Numba.
_MODULES = {
    "Result": "result",
    "Settings": "settings",
    "compare": "jobs.compare",
    "follow_up": "jobs.follow_up",
    "load_settings": "runtime.config",
    "publish": "jobs.publish",
    "read_result": "runtime.result_file",
    "run": "jobs.run",
    "solve": "jobs.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
