"""How the suite runs: `--quick` for the quick part, and `-n 2 --dist loadgroup` for two processes."""

import subprocess
import sys
from fnmatch import fnmatch

import pytest

pytest_plugins = ["tests.hapi"]

SLOW_FIXTURES = {"hapi", "browser", "serve"}
BULKY_TESTS = [
    "*/test_real_*",
    "*million*",
    "*mimic*",
    "*eicu*",
    "*fuzz*",
    "tests/privacy/*",
    "*built_in_table*",
]
SLOW_TESTS = [
    "tests/methods/*",
    "tests/server/*",
    "tests/follow_up/*",
    "tests/library/test_schemas.py::*",
    "tests/search/*",
    "tests/job/*",
    "tests/ward/*",
    "tests/library/test_solve.py::*",
    "tests/formulary/test_titles.py::*",
    "*/test_faults.py::*",
    "*/test_command.py::*",
    "*/test_kernel_cache.py::*",
    "*/test_round_trip.py::*",
    *BULKY_TESTS,
]


def pytest_addoption(parser):
    parser.addoption(
        "--quick",
        action="store_true",
        help="leave out servers, browsers, solvers, whole jobs, real data and generated cases",
    )


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Before the workers start, each of which would otherwise compile the kernels for itself."""
    if session.config.getoption("numprocesses", None):
        subprocess.run([sys.executable, "-m", "fhir_orderset.kernels"], check=True)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=list(filter(is_slow, items)))
        items[:] = [item for item in items if not is_slow(item)]
    for item in filter(is_repetitive, items):
        item.add_marker(pytest.mark.no_cover)
    if hasattr(config, "workerinput"):
        # One worker takes all that needs HAPI, so that one sandbox starts. A file shares its fixtures.
        for item in items:
            item.add_marker(
                pytest.mark.xdist_group("hapi" if "hapi" in item.fixturenames else item.location[0])
            )


def is_repetitive(item):
    """Measuring coverage would treble the time of these, and find few lines that no other test runs."""
    return hasattr(item.function, "hypothesis") or any(fnmatch(item.nodeid, one) for one in BULKY_TESTS)


def is_slow(item):
    return bool(
        SLOW_FIXTURES.intersection(item.fixturenames)
        or hasattr(item.function, "hypothesis")
        or any(fnmatch(item.nodeid, pattern) for pattern in SLOW_TESTS)
    )


def pytest_make_parametrize_id(val, argname):
    """An archive's bytes hold the time, and the processes of one test run must agree on every test's name."""
    return argname if isinstance(val, bytes) else None
