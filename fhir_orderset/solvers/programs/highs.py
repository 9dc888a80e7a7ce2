"""Solving a Pyomo model on HiGHS, with a report of each better solution as it is found."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import highspy
import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from fhir_orderset.errors import OrdersetError
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.solvers.problem import Limits
from fhir_orderset.solvers.programs.model import build
from fhir_orderset.solvers.programs.program import Program
from fhir_orderset.solvers.programs.report import Report

SECONDS_BETWEEN_BOUNDS = 0.5


def solve(programs: Sequence[Program], limits: Limits, tell: Callable[[Report], None]) -> None:
    """The last report says why solving stopped."""
    began, step = time.monotonic(), programs[0].step
    model = build(programs)
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    sets_in = _reader(programs, model, form.columns)
    highs = _load(form)
    del model, form
    options = {
        "threads": 1,
        "random_seed": limits.seed % 2**31,
        "mip_rel_gap": float(limits.gap),
        "mip_abs_gap": 0.9,  # No workload lies between two steps.
        "time_limit": math.inf
        if limits.seconds is None
        else max(0.0, began + limits.seconds - time.monotonic()),
    }
    for option, value in options.items():
        highs.setOptionValue(option, value)

    def proven(dual: float) -> int | None:
        return step * math.ceil(dual - 1e-3 - 1e-9 * abs(dual)) if math.isfinite(dual) and dual > 0 else None

    def tell_solution(event: Any) -> None:
        found = event.data_out
        tell(Report(sets_in(found.mip_solution), step * round(found.objective_function_value)))

    told = began

    def tell_bound(event: Any) -> None:
        nonlocal told
        if time.monotonic() - told > SECONDS_BETWEEN_BOUNDS:
            told = time.monotonic()
            tell(Report(bound=proven(event.data_out.mip_dual_bound)))

    highs.cbMipImprovingSolution.subscribe(tell_solution)
    highs.cbMipInterrupt.subscribe(tell_bound)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
        raise OrdersetError(
            f"HiGHS stopped with '{highs.modelStatusToString(status)}'; use --method search or exact."
        )
    sets, objective, bound = None, None, proven(info.mip_dual_bound)
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        sets, objective = sets_in(highs.getSolution().col_value), step * round(info.objective_function_value)
    if status == highspy.HighsModelStatus.kTimeLimit:
        tell(Report(sets, objective, bound, "time limit"))
    else:
        bound = bound or 0
        tell(
            Report(
                sets, objective, bound, "gap limit" if limits.gap and bound < (objective or 0) else "optimal"
            )
        )


def _load(form: Any) -> Any:
    """Pyomo's own interface to HiGHS adds rows one by one, and tells of no solution until the end."""
    lp, matrix = highspy.HighsLp(), form.A.tocsc()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.offset_ = form.c.toarray()[0], float(form.c_offset[0])
    lp.col_lower_ = [variable.lb for variable in form.columns]
    lp.col_upper_ = [math.inf if variable.ub is None else variable.ub for variable in form.columns]
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    lp.integrality_ = [kinds[variable.is_integer()] for variable in form.columns]
    sense = np.array([row.bound_type for row in form.rows], np.int8)
    lp.row_lower_, lp.row_upper_ = (
        np.where(sense > 0, -np.inf, form.rhs),
        np.where(sense < 0, np.inf, form.rhs),
    )
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    highs = highspy.Highs()
    highs.silent()
    highs.passModel(lp)
    return highs


def _reader(programs: Sequence[Program], model: Any, columns: list[Any]) -> Callable[[Any], list[OrderSet]]:
    """A function from the values of the columns to the sets that they describe."""
    place = {id(variable): number for number, variable in enumerate(columns)}
    given: dict[tuple[int | None, int], dict[int, bool]] = {}
    chosen = []
    for program, block in zip(programs, model.intervals.values(), strict=True):
        for number in range(program.n_sets):
            given[program.interval, number] = dict.fromkeys(
                program.centroids[number] if program.centroids else (), True
            )
        for on, present in ((True, program.centroids is None), (False, program.has_off_lines)):
            for (item, number), line in (block.on if on else block.off).items() if present else ():
                if id(line) in place:
                    chosen.append((place[id(line)], (program.interval, number), item, on))

    def sets_in(values: Any) -> list[OrderSet]:
        sets = {key: dict(lines) for key, lines in given.items()}
        for column, key, item, on in chosen:
            if values[column] > 0.5:
                sets[key][item] = on
        return [OrderSet.of(lines, interval) for (interval, _), lines in sets.items() if lines]

    return sets_in
