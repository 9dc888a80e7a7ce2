"""How hot loops are compiled. A kernel calls only what is in its folder, `model/` or `solvers/chains/`."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

from fhir_orderset.runtime.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, cache on disk, and release the GIL so that threads use every core."""
    # Numba notices changes only to a kernel's own file, so after an upgrade or an edit it would go on
    # running the old code of all that the kernel calls. A new name gets a new place in its cache.
    function.__qualname__ += f"_{_digest_of_sources(Path(function.__code__.co_filename).parent)}"
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    compiled._cache = KernelCache(function)  # What `cache=True` does, with a cache of our own.
    return cast(Function, compiled)


@cache
def _digest_of_sources(folder: Path) -> str:
    here = Path(__file__)
    package = here.parents[1]
    sources = [
        here,
        package / "profiles.py",
        *sorted(package.glob("model/*.py")),
        *sorted(package.glob("solvers/chains/*.py")),
        *sorted(folder.glob("*.py")),
    ]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]


_INNER = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def inner(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    It then needs no reference counts, which would cost more than the work of a small function.
    """
    return cast(Function, numba.njit(**_INNER)(function))


def inlined(function: Function) -> Function:
    """Like `inner`, for a function so small or so hot that a call must cost nothing."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def _popcount(_context: Any, word: Any) -> Any:
    return numba.int64(word), lambda _context, builder, _signature, args: builder.ctpop(args[0])


popcount: Callable[[Any], int] = intrinsic(_popcount)
"""The number of set bits in a 64-bit word."""

# Numba compiles a function again for each literal and each width of integer that it is called with.
as_int = cast(Callable[[Any], int], np.int64)
as_bool = cast(Callable[[Any], bool], np.bool_)
