"""Why no set was proposed, and what to try."""

import numpy as np

from fhir_orderset.model.rules import LineRules
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.settings import PROGRAM_METHODS
from fhir_orderset.solvers.problem import Solution


def why_no_sets(case: CohortCase, solution: Solution) -> str:
    problem, (profile, coefficients) = case.problem, case.profile
    costs, least = problem.costs, problem.min_patients
    if problem.max_sets == 0:
        return "No new set was asked for (--sets 0)."
    if len(np.unique(problem.demands.patient)) < least:
        return (
            f"No set pays: a set needs {least} patients and the data has fewer. "
            "Use a longer window of admissions, or lower --min-patients."
        )
    per_line = costs.a_la_carte - min(costs.confirm_on, costs.tick)
    if per_line <= 0:
        return (
            "No set pays: under these coefficients a line of a set costs as much as a search. "
            "Check that confirm_on or tick is below a_la_carte."
        )
    by_program = case.options.method in PROGRAM_METHODS
    if by_program and any(effort.stopped == "time limit" for effort in solution.efforts.values()):
        return (
            "No set was found before the integer program ran out of time, although some may pay. "
            "Try a longer --time-limit, or --method search."
        )
    lines = costs.open_set // per_line + 1
    tries = ["wider --intervals", "more stays"]
    tries += ["a lower --min-patients"] if least > 1 else []
    tries += ["--workload seconds"] if lines > 2 else []
    tries += ["looser rules"] if case.study.rules != LineRules() else []
    tries += ["a longer --time-limit"] if case.options.time_limit else []
    tries += ["--method search"] if by_program else []
    return (
        f"No set pays: under the {profile} profile a line saves at most {per_line / costs.scale:g} and "
        f"opening a set costs {coefficients.open_set:g}, so a set needs at least {lines} lines that are "
        f"ordered together{f' for {least} patients' if least > 1 else ''}, and none was found. "
        f"Try {', '.join(tries[:-1])} or {tries[-1]}."
    )
