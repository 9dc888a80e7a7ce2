from pathlib import Path

import fhir_orderset

pytest_plugins = ["tests.hapi"]


def pytest_sessionstart():
    """Drop compiled kernels that are older than any compiled source, which Numba does not notice."""
    package = Path(fhir_orderset.__file__).parent
    sources = [path for path in package.rglob("*.py") if "fhir_orderset.compiling" in path.read_text("utf-8")]
    for cached in package.rglob("*.nb[ic]"):
        folders = (cached.parent.parent, package / "workload")
        if any(s.parent in folders and s.stat().st_mtime > cached.stat().st_mtime for s in sources):
            cached.unlink(missing_ok=True)
