"""The integer program of Gartner, Zhang and Padman (2018), in Pyomo.

Numbers in brackets are their equations for the whole model. Equations 22-41 repeat them for one
interval, and 42-61 with the on lines given. As there, p is a demand, i an item and o an order set.
"""

from collections.abc import Callable, Sequence
from typing import Any

from pyomo.environ import (
    Binary,
    Block,
    ConcreteModel,
    Constraint,
    NonNegativeIntegers,
    NonNegativeReals,
    Objective,
    Param,
    Set,
    UnitInterval,
    Var,
    quicksum,
)

from fhir_orderset.solvers.programs.program import Program


def build(programs: Sequence[Program]) -> Any:
    """One block for each interval. The objective is their workload, in steps."""
    model = ConcreteModel()
    model.intervals = Block(range(len(programs)))
    for number, program in enumerate(programs):
        block = model.intervals[number]
        _declare(block, program)
        _require_on_lines(block, program)
        if program.has_off_lines:
            _require_off_lines(block, program)
        _require_guard_rails(block, program)
    model.workload = Objective(expr=quicksum(map(_workload, model.intervals.values(), programs)))
    return model


def _declare(m: Any, program: Program) -> None:
    """The variables [16-20]."""
    needs = list(map(frozenset, program.needs))
    m.P, m.I = Set(initialize=range(len(needs))), Set(initialize=program.items)
    m.O = Set(initialize=range(program.n_sets))
    m.needed = Set(dimen=2, initialize=[(p, i) for p in m.P for i in program.needs[p]])
    m.unneeded = Set(dimen=2, initialize=[(p, i) for p in m.P for i in program.items if i not in needs[p]])
    # Once the lines and the openings are whole, the cheapest actions are whole by themselves.
    action, count = (Binary, NonNegativeIntegers) if program.as_printed else (UnitInterval, NonNegativeReals)

    if program.centroids is None:
        m.on = Var(m.I, m.O, domain=Binary)
    else:
        given = {(i, o): 1 for o, items in enumerate(program.centroids) for i in items}
        m.on = Param(m.I, m.O, initialize=given, default=0)
    m.open_set = Var(m.P, m.O, domain=Binary)
    m.a_la_carte = Var(m.needed, domain=action)
    m.confirm_on = Var(m.needed, m.O, domain=action)
    m.on_copy = Var(m.needed, m.O, domain=action)
    m.duplicate = Var(m.needed, domain=count)  # Binary in the paper, which forbids a third copy.
    m.untick = Var(m.unneeded, m.O, domain=action)
    if program.has_off_lines:
        m.off = Var(m.I, m.O, domain=Binary)
        m.tick = Var(m.needed, m.O, domain=action)
        m.confirm_off = Var(m.unneeded, m.O, domain=action)


def _workload(m: Any, program: Program) -> Any:
    """[1] Each action's variables are named for its coefficient, and indexed by demand first."""
    terms = ["a_la_carte", "open_set", "untick", "duplicate", "confirm_on"]
    terms += ["confirm_off", "tick"] if program.has_off_lines else []
    steps = {term: getattr(program.costs, term) // program.step for term in terms}
    return steps["a_la_carte"] * program.left_out + quicksum(
        steps[term] * program.copies[index[0]] * taken
        for term in terms
        for index, taken in m.component(term).items()
    )


def _for_all(*indices: Any) -> Callable[[Callable[..., Any]], Any]:
    return lambda rule: Constraint(*indices, rule=lambda _, *index: rule(*index))


def _require_on_lines(m: Any, program: Program) -> None:
    def from_a_set(p: int, i: int, o: int) -> Any:
        return m.confirm_on[p, i, o] + (m.tick[p, i, o] if program.has_off_lines else 0)

    m.each_need_is_met_once = _for_all(m.needed)(  # [2]
        lambda p, i: m.a_la_carte[p, i] + quicksum(from_a_set(p, i, o) for o in m.O) == 1
    )
    m.unneeded_on_lines_are_unticked = _for_all(m.unneeded, m.O)(  # [3]
        lambda p, i, o: m.open_set[p, o] + m.on[i, o] - m.untick[p, i, o] <= 1
    )
    m.on_copies_are_counted = _for_all(m.needed, m.O)(  # [7]
        lambda p, i, o: m.on_copy[p, i, o] >= m.open_set[p, o] + m.on[i, o] - 1
    )
    m.extra_copies_are_duplicates = _for_all(m.needed)(  # [8]
        lambda p, i: m.duplicate[p, i] >= quicksum(m.on_copy[p, i, o] for o in m.O) - 1
    )
    m.only_on_lines_are_confirmed_on = _for_all(m.needed, m.O)(  # [9]
        lambda p, i, o: m.confirm_on[p, i, o] <= m.on[i, o]
    )
    m.confirming_on_needs_an_open_set = _for_all(m.needed, m.O)(  # [13]
        lambda p, i, o: m.confirm_on[p, i, o] <= m.open_set[p, o]
    )
    if program.as_printed:  # These only forbid work that no optimum does.
        m.only_on_lines_are_unticked = _for_all(m.unneeded, m.O)(  # [6]
            lambda p, i, o: m.untick[p, i, o] <= m.on[i, o]
        )
        m.unticking_needs_an_open_set = _for_all(m.unneeded, m.O)(  # [14]
            lambda p, i, o: m.untick[p, i, o] <= m.open_set[p, o]
        )


def _require_off_lines(m: Any, program: Program) -> None:
    m.unneeded_off_lines_are_confirmed = _for_all(m.unneeded, m.O)(  # [4]
        lambda p, i, o: m.open_set[p, o] + m.off[i, o] - m.confirm_off[p, i, o] <= 1
    )
    m.only_off_lines_are_ticked = _for_all(m.needed, m.O)(  # [5]
        lambda p, i, o: m.tick[p, i, o] <= m.off[i, o]
    )
    m.no_line_is_on_and_off = _for_all(m.I, m.O)(  # [11]
        lambda i, o: m.on[i, o] + m.off[i, o] <= 1
    )
    m.ticking_needs_an_open_set = _for_all(m.needed, m.O)(  # [12]
        lambda p, i, o: m.tick[p, i, o] <= m.open_set[p, o]
    )
    if program.as_printed:
        m.only_off_lines_are_confirmed_off = _for_all(m.unneeded, m.O)(  # [10]
            lambda p, i, o: m.confirm_off[p, i, o] <= m.off[i, o]
        )
        m.confirming_off_needs_an_open_set = _for_all(m.unneeded, m.O)(  # [15]
            lambda p, i, o: m.confirm_off[p, i, o] <= m.open_set[p, o]
        )


def _require_guard_rails(m: Any, program: Program) -> None:
    """Not in the paper. Given on lines keep to them already."""
    barred = [(m.off, program.excluded)] if program.has_off_lines else []
    if program.centroids is None:
        barred.append((m.on, program.excluded | program.never_on))
    for lines, items in barred:
        for (i, _), line in lines.items():
            if i in items:
                line.setub(0)
    if barred and program.items and program.max_lines is not None:
        defaults = [m.on, m.off] if program.has_off_lines else [m.on]
        m.sets_are_short_enough = _for_all(m.O)(
            lambda o: quicksum(lines[i, o] for lines in defaults for i in m.I) <= program.max_lines
        )
