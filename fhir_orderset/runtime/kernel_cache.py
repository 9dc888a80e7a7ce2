"""Numba's cache on disk, made to work where it is read-only, as in a container.

Numba passes over any folder that it cannot write to, even one that holds the compiled code.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core import caching


class _MaybeReadOnly:
    def ensure_cache_path(self) -> None:
        """This is where Numba tries to write."""


class _InCacheDir(_MaybeReadOnly, caching.UserProvidedCacheLocator):  # type: ignore[misc]
    pass


class _BesideTheSource(_MaybeReadOnly, caching.InTreeCacheLocator):  # type: ignore[misc]
    pass


class _Places(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_InCacheDir, _BesideTheSource)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """Reads what was compiled ahead of time, and keeps anything else where Numba would, if anywhere."""

    _impl_class = _Places

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        try:
            self._writable = caching.FunctionCache(function)
        except RuntimeError:
            self._writable = caching.NullCache()

    def load_overload(self, signature: Any, context: Any) -> Any:
        for load in (super().load_overload, self._writable.load_overload):
            with suppress(OSError):
                if (found := load(signature, context)) is not None:
                    return found
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # A full disk costs only the next run's time.
            self._writable.save_overload(signature, compiled)
