"""One thread for the numerical libraries, whose sums otherwise depend on the number of cores."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_shared_limit = ExitStack()
_users = 0


@contextmanager
def one_thread() -> Iterator[None]:
    """Applies to the libraries that are loaded.

    OpenMP's limit belongs to the calling thread. That of BLAS belongs to the process, so the last
    thread to leave lifts it.
    """
    global _users
    with _lock:
        libraries = ThreadpoolController()
        _shared_limit.enter_context(libraries.select(user_api="blas").limit(limits=1))
        _users += 1
    try:
        with libraries.select(user_api="openmp").limit(limits=1):
            yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _shared_limit.close()
