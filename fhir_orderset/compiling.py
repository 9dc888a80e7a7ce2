"""How hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, cache on disk, and release the GIL so that threads use every core.

    Numba notices edits only to a kernel's own file. After editing one that kernels in other files
    call, delete the `*.nbi` and `*.nbc` files; the test suite does so by itself.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No cache folder is writable, as in a read-only container.
        return cast(Function, numba.njit(**options)(function))
