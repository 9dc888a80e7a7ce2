"""The default method: a population of annealing chains around a fast alternating descent."""

from fhir_orderset.solvers.search.rounds import search, search_all

__all__ = ["search", "search_all"]
