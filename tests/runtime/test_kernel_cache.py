"""What is compiled ahead of time is all that a run needs, also for a user who cannot write."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.command import current_sets, orders, table

# Root writes anywhere, unless it gives up that right.
UNPRIVILEGED = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]

PROGRAM = """
import os, sys
from fhir_orderset.runtime.compiling import kernel

@kernel
def double(value):
    return 2 * value

assert double(21) == 42
if sys.argv[2:]:
    assert double(0.5) == 1
print(os.access(sys.argv[1], os.W_OK), double.stats.cache_hits.total(), double.stats.cache_misses.total())
"""

JOB = """
import gc, sys
from numba.core.dispatcher import Dispatcher
import fhir_orderset
from fhir_orderset.runtime.kernel_cache import KernelCache
from fhir_orderset.solvers.warm_up import compile_kernels

def loaded():
    kernels = [k for k in gc.get_objects() if isinstance(k, Dispatcher) and isinstance(k._cache, KernelCache)]
    return {f"{k.__module__}.{k.__name__}{signature}" for k in kernels for signature in k.signatures}

compile_kernels()
ahead = loaded()
assert ahead
sets = {"current": "current.csv"}
for options in (sets | {"plan": 9}, sets | {"method": "search", "revise": 2}, {"method": "exact"}):
    fhir_orderset.run("orders.csv", "out", fhir_orderset.load_settings(sets=2, min_patients=2, **options))
print(*sorted(loaded() - ahead), sep="\\n", end="")
"""


def python(*arguments, under=(), **options):
    done = subprocess.run([*under, sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.skipif(os.name != "posix", reason="it sets POSIX permissions")
@pytest.mark.parametrize(("cache_dir", "home"), [("image/kernels", "image"), ("", "writable")])
def test_a_read_only_cache_is_used(tmp_path, cache_dir, home):
    if os.geteuid() == 0 and not shutil.which("setpriv"):
        pytest.skip("root needs setpriv to give up its right to write")
    image = tmp_path / "image"
    image.mkdir()
    (image / "program.py").write_text(PROGRAM)
    environment = os.environ | {
        "NUMBA_CACHE_DIR": cache_dir and str(tmp_path / cache_dir),
        "HOME": str(tmp_path / home),
        "XDG_CACHE_HOME": str(tmp_path / home),
    }

    def start(*more):
        """Whether the image can be written to, and how many kernels were loaded and compiled."""
        under = UNPRIVILEGED if os.geteuid() == 0 else ()
        return python(image / "program.py", image, *more, under=under, env=environment).split()

    assert start() == ["True", "0", "1"]
    for path in (image, *image.rglob("*")):
        path.chmod(0o555)
    assert start("and one that the image lacks") == ["False", "1", "1"]
    if home == "writable":
        assert start("and that one again") == ["False", "2", "0"]


def test_a_run_needs_no_kernel_that_was_not_compiled_ahead(tmp_path):
    table(tmp_path / "orders.csv", orders(range(12), "abc") + orders(range(6, 16), "cde", order_set="Old"))
    current_sets(tmp_path / "current.csv", Old=("cdx", "a"))
    assert python("-c", JOB, cwd=tmp_path) == "", "Have solvers/warm_up.py call these, with these types."
