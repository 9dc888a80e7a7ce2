"""Compiling the kernels ahead of a run's clock."""

from numba.core import event

from fhir_orderset.model.demands import Demands
from fhir_orderset.model.edits import edit_savings
from fhir_orderset.model.scoring import score
from fhir_orderset.profiles import PROFILES
from fhir_orderset.runtime.progress import log
from fhir_orderset.runtime.tasks import workers
from fhir_orderset.settings import Method
from fhir_orderset.solvers.cued import cued_all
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


def compile_kernels(method: Method = "exact", *, edits: bool = True) -> None:
    """Compile what a method needs, or load it from Numba's cache, by running it on a tiny problem.

    `edits` is for the audit of current sets.
    """
    problem = Problem(Demands.of([[0, 1, 2]]), PROFILES["seconds"].scaled(), max_sets=1)
    with event.install_listener("numba:compile", _Notice()), workers(1):
        sets = cued_all([problem], Limits())[0].sets
        score(problem.demands, sets, problem.costs)
        if edits or method != "cued":
            edit_savings(problem.demands, sets, problem.costs)
        if method in ("search", "exact"):
            search(problem, Limits())
        if method == "exact":
            from fhir_orderset.solvers.exact import compile_kernels as compile_exact

            compile_exact()
