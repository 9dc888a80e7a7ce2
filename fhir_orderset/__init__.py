"""Order sets that minimise clinicians' ordering workload, drafted for review.

    >>> result = fhir_orderset.run("export/", "out/", fhir_orderset.Settings(sets=8))

The names in `__all__` are the public API, with those of `fhir_orderset.records` and
`fhir_orderset.plugins` for adapters.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fhir_orderset.errors import FolderBusyError, InputError, OrdersetError, ServerError

if TYPE_CHECKING:
    from fhir_orderset.jobs.compare import compare
    from fhir_orderset.jobs.publish import publish
    from fhir_orderset.jobs.run import run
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
    "load_settings",
    "publish",
    "read_result",
    "run",
]

# Loaded on first use, so that `--help` and the processes that read files do not wait for Numba.
_MODULES = {
    "Result": "result",
    "Settings": "settings",
    "compare": "jobs.compare",
    "load_settings": "runtime.config",
    "publish": "jobs.publish",
    "read_result": "runtime.result_file",
    "run": "jobs.run",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
