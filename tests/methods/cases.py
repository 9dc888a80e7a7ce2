"""Small seeded problems with random coefficients and guard rails, and their optima by brute force."""

import random
from functools import cache
from itertools import combinations, product

import numpy as np

from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.rules import LineRules
from fhir_orderset.profiles import Costs
from fhir_orderset.solvers.problem import Problem
from tests import brute_force

PAPERS_TEN_PATIENTS = Demands.of(
    [range(6), [6, 7, 8], [9, 10], range(11, 15), [1, 15, 16], [17], [17], [17], range(18, 22), range(22, 33)]
)


@cache
def small_problem(seed, per_interval=True):
    """Any order of the coefficients, zeros among them, but mostly such that some set pays."""
    draw = random.Random(seed)
    max_sets = draw.choice([1, 2, 2, 2, 3])
    n_items = 4 if max_sets == 3 else 5
    rows = [draw.sample(range(n_items), draw.randint(1, n_items - 1)) for _ in range(draw.randint(4, 9))]
    a_la_carte = draw.randint(3, 12)
    others = [draw.choice([0, 1, 2, draw.randint(0, a_la_carte), draw.randint(0, 15)]) for _ in range(6)]
    step = draw.choice([1, 1, 5])
    return Problem(
        Demands.of(rows, interval=[draw.choice([0, 0, 0, 2]) for _ in rows], n_items=n_items),
        Costs(*(step * cost for cost in (a_la_carte, *others)), 10),
        max_sets,
        per_interval,
        rules=LineRules(
            never_on=frozenset(draw.sample(range(n_items), draw.choice([0, 0, 1, 2]))),
            excluded=frozenset(draw.sample(range(n_items), draw.choice([0, 0, 0, 1]))),
            max_lines=draw.choice([None, None, 1, 2, 3]),
        ),
    )


def keeps_guard_rails(problem, order_set):
    return not (
        problem.rules.never_on & set(order_set.on)
        or problem.rules.excluded & set(order_set.lines)
        or len(order_set.lines) > (problem.rules.max_lines or problem.demands.n_items)
    )


def every_set(problem):
    for defaults in product([None, True, False], repeat=problem.demands.n_items):
        order_set = OrderSet.of({item: on for item, on in enumerate(defaults) if on is not None})
        if keeps_guard_rails(problem, order_set):
            yield order_set


def optimum(part):
    """The least workload over every choice of `max_sets` sets. An empty set stands for one fewer."""
    sets, costs, count = list(every_set(part)), part.costs, part.max_sets
    axes = [[-1 if axis == slot else 1 for axis in range(count)] for slot in range(count)]
    lines = [
        np.array([[s.lines.get(item) is on for s in sets] for item in range(part.demands.n_items)], np.int16)
        for on in (True, False)
    ]
    total = np.zeros([len(sets)] * count, np.int16)
    for demand in range(len(part.demands)):
        needs = set(part.demands[demand].tolist())
        cheapest = np.full_like(total, costs.a_la_carte * len(needs))
        for opened in (c for size in range(1, count + 1) for c in combinations(range(count), size)):
            cost = costs.open_set * len(opened)
            for item in range(part.demands.n_items):
                on, off = (sum(has[item].reshape(axes[slot]) for slot in opened) for has in lines)
                table = _item_costs(item in needs, count, costs)
                cost = cost + table[on, off]
            cheapest = np.minimum(cheapest, cost)
        total += cheapest
    return int(total.min())


@cache
def _item_costs(needed, most, costs):
    """What one item costs, by its numbers of on and off copies."""
    needs, free = {0} if needed else set(), costs._replace(open_set=0)
    copies = range(most + 1)
    return np.array(
        [
            [
                brute_force.cost_of_opening(needs, [OrderSet((0,))] * on + [OrderSet((), (0,))] * off, free)
                for off in copies
            ]
            for on in copies
        ],
        np.int16,
    )


@cache
def optima(seed, per_interval=True):
    return {key: optimum(part) for key, part in small_problem(seed, per_interval).parts().items()}


def workload(problem, sets):
    """By brute force, of sets that must be a valid answer to the problem."""
    assert all(keeps_guard_rails(problem, order_set) for order_set in sets)
    intervals = [order_set.interval for order_set in sets]
    assert set(intervals) <= set(problem.parts())
    assert all(intervals.count(interval) <= problem.max_sets for interval in intervals)
    return brute_force.workload(problem.demands, sets, problem.costs)


def clustered_problem(seed, costs, n_demands, n_items, max_sets, **options):
    """Demands drawn from a few overlapping patterns, with noise: too large for brute force."""
    draw = np.random.default_rng(seed)
    patterns = np.where(draw.random((4, n_items)) < 0.3, 0.7, 0.08)
    needs = draw.random((n_demands, n_items)) < patterns[draw.integers(4, size=n_demands)]
    rows = [np.flatnonzero(row).tolist() for row in needs if row.any()]
    return Problem(Demands.of(rows, n_items=n_items), costs, max_sets, **options)
