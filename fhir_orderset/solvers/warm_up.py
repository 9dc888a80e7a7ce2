"""Compiling the kernels ahead of a run's clock."""

from numba.core import event

from fhir_orderset.model.demands import Demands
from fhir_orderset.model.edits import edit_savings
from fhir_orderset.profiles import PROFILES
from fhir_orderset.runtime.progress import log
from fhir_orderset.runtime.tasks import workers
from fhir_orderset.solvers.problem import Limits, Problem
from fhir_orderset.solvers.search import search


class _Notice(event.Listener):  # type: ignore[misc]
    given = False

    def on_start(self, _event: object) -> None:
        if not self.given:
            self.given = True
            log.info("Compiling the solver for this machine. This happens once and takes under a minute.")

    def on_end(self, _event: object) -> None:
        """Numba requires this method, and there is nothing to say."""


def compile_kernels(*, exact: bool = False) -> None:
    """Compile the kernels, or load them from Numba's cache, by running them on a tiny problem."""
    problem = Problem(Demands.of([[0, 1, 2]]), PROFILES["seconds"].scaled(), max_sets=1)
    with event.install_listener("numba:compile", _Notice()), workers(1):
        edit_savings(problem.demands, search(problem, Limits()).sets, problem.costs)
        if exact:
            from fhir_orderset.solvers.exact import compile_kernels as compile_exact

            compile_exact()
