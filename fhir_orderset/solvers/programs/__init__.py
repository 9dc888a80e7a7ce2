"""The methods of Gartner, Zhang and Padman (2018), in Pyomo on HiGHS."""

from fhir_orderset.solvers.programs.centroids import centroid_sets
from fhir_orderset.solvers.programs.methods import solve_kmeans, solve_mip, solve_whole

__all__ = ["centroid_sets", "solve_kmeans", "solve_mip", "solve_whole"]
