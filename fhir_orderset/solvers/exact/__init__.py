"""The search's sets, with a lower bound on the workload that is proven by column generation."""

from fhir_orderset.solvers.exact.method import compile_kernels, solve_exact

__all__ = ["compile_kernels", "solve_exact"]
