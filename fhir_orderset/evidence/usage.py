"""A score by interval and term, and its distance from a bound."""

from collections.abc import Sequence

import numpy as np

from fhir_orderset.demand.timeline import Timeline
from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import A_LA_CARTE, Score
from fhir_orderset.profiles import TERMS, Costs
from fhir_orderset.result import Effort, Gap, Interval, Terms, Usage
from fhir_orderset.solvers.problem import Solution


def usages(timeline: Timeline, sets: Sequence[OrderSet], use: Score) -> list[Usage]:
    found, scale, by_term = [], use.costs.scale, use.by_term
    reported = timeline.reported_in[timeline.demands.interval]
    interval_of_opening = reported[use.openings[:, 0]]
    for interval in range(len(timeline.reported_in)):
        actions = use.actions[reported == interval].sum(axis=0).tolist()
        terms = dict(zip(TERMS, by_term[reported == interval].sum(axis=0).tolist(), strict=True))
        sizes = [
            len(sets[number].on) for number in np.unique(use.openings[interval_of_opening == interval, 1])
        ]
        found.append(
            Usage(
                workload=sum(terms.values()) / scale,
                terms=Terms(**{term: cost / scale for term, cost in terms.items()}),
                a_la_carte_orders=actions[A_LA_CARTE],
                mean_set_size=round(sum(sizes) / max(len(sizes), 1), 2),
            )
        )
    return found


def intervals(timeline: Timeline, sets: Sequence[OrderSet], use: Score, solution: Solution) -> list[Interval]:
    demands, costs, found = timeline.demands, use.costs, []
    has_bounds = any(part is not None for part in solution.bounds)
    for number, usage in enumerate(usages(timeline, sets, use)):
        own, host = timeline.reported_in[demands.interval] == number, int(timeline.reported_in[number])
        parts = np.flatnonzero(timeline.reported_in == number).tolist()
        efforts = [solution.efforts[part] for part in parts if part in solution.efforts]
        no_sets = int(demands.a_la_carte(costs)[own].sum())
        bounds = [solution.bounds[part] for part in parts if part in solution.bounds]
        bound = sum(bounds) if has_bounds and (len(bounds) == len(parts) or not own.any()) else None
        found.append(
            Interval(
                **dict(usage),
                start=timeline.edges[number],
                end=timeline.edges[number + 1],
                demands=int(own.sum()),
                no_sets=no_sets / costs.scale,
                bound=in_units(bound, costs),
                gap=gap(int(use.per_demand[own].sum()), no_sets, bound),
                effort=total_effort(efforts) if efforts[1:] else next(iter(efforts), None),
                reported_in=None if host == number else host,
            )
        )
    return found


def total_effort(efforts: Sequence[Effort]) -> Effort:
    times = [effort.seconds for effort in efforts if effort.seconds is not None]
    return Effort(
        variables=sum(effort.variables or 0 for effort in efforts) or None,
        constraints=sum(effort.constraints or 0 for effort in efforts) or None,
        seconds=round(sum(times), 3) if times else None,
        stopped=", ".join(sorted({effort.stopped for effort in efforts})),
    )


def total_bound(demands: Demands, solution: Solution) -> int | None:
    """A bound on the whole, if there is one for the whole or for every interval that has demands."""
    bounds, parts = solution.bounds, np.unique(demands.interval).tolist()
    if None in bounds:
        return bounds[None]
    return sum(bounds[part] for part in parts) if all(part in bounds for part in parts) else None


def gap(workload: int, no_sets: int, bound: int | None) -> Gap | None:
    if bound is None:
        return None
    above = workload - bound
    return Gap(
        of_workload=round(above / max(workload, 1), 6), of_saving=round(above / max(no_sets - bound, 1), 6)
    )


def in_units(scaled: int | None, costs: Costs) -> float | None:
    return None if scaled is None else scaled / costs.scale
