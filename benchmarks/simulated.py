"""Hospitals in memory: a simulated one, its library damaged on purpose, and some of any one's patients."""

from collections import Counter
from dataclasses import replace

import numpy as np

from fhir_orderset.records import CurrentLine, CurrentSet, Extract
from fhir_orderset.ward import Ward, WardSet, simulate
from fhir_orderset.ward.census import ASTHMA_SERVICES
from fhir_orderset.ward.occasions import STAGES, asthma_occasions


def well_served(stays: int, pathways: int, seed: int) -> Ward:
    """A ward with a right set for every occasion. Its asthma patients go, whose sets have faults and gaps."""
    asthma = sum(bool(occasion.order_set) for occasion in asthma_occasions())
    services, sets = len(ASTHMA_SERVICES) + pathways, asthma + pathways * len(STAGES)
    ward = simulate(stays, seed, items=600, orders_per_stay=100, services=services, current_sets=sets)
    others = np.array([stay.services[0].label not in ASTHMA_SERVICES for stay in ward.stays])
    orders = ward.orders.where(others[ward.orders.stay])
    named = np.where(orders.order_set < 0, orders.order_set, orders.order_set - asthma)
    return replace(ward, sets=ward.sets[asthma:], faults=[], orders=replace(orders, order_set=named))


def extract_of(ward: Ward, sets: list[WardSet] | None = None) -> Extract:
    """With `sets` in the place of its own library."""
    current = [
        CurrentSet(
            one.url,
            one.title,
            tuple(
                CurrentLine(item.name, (item.key,), line.on, item.kind, line.required, ("one",) * line.one_of)
                for line in one.lines
                for item in [ward.items[line.item]]
            ),
        )
        for one in (ward.sets if sets is None else sets)
    ]
    names = [one.url for one in ward.sets]
    return Extract(
        ward.stays,
        ward.items,
        ward.orders,
        len(ward.orders),
        set_names=names,
        dosages=ward.dosages,
        current=current,
        simulated=True,
    )


def damaged(sets: list[WardSet], times: int, seed: int) -> tuple[list[WardSet], int]:
    """With the count of damaged lines. Each time drops a set, clones one, and drops and flips five lines."""
    random, sets = np.random.default_rng(seed), list(sets)
    dropped = [sets.pop(random.integers(len(sets))) for _ in range(times)]
    count = sum(len(one.lines) for one in dropped)
    places = [
        (n, line) for n, one in enumerate(sets) for line in one.lines if not line.required and not line.one_of
    ]
    for turn, place in enumerate(random.choice(len(places), 10 * times, replace=False)):
        number, line = places[place]
        others = [other for other in sets[number].lines if other != line]
        sets[number] = replace(sets[number], lines=(*others, *[replace(line, on=not line.on)] * (turn % 2)))
    clones = [
        replace(sets[n], title=f"{sets[n].title}, copy")
        for n in random.choice(len(sets), times, replace=False)
    ]
    return sets + clones, count + 10 * times + len(clones)


def shares_of_patients(extract: Extract, seed: int) -> np.ndarray:
    """For each stay, where its patient stands between 0 and 1 in a random order."""
    _, patient = np.unique([stay.patient for stay in extract.stays], return_inverse=True)
    return np.random.default_rng(seed).permutation(patient.max() + 1)[patient] / (patient.max() + 1)


def of_patients(extract: Extract, stays: np.ndarray) -> Extract:
    """With the orders of these stays alone."""
    orders = extract.orders.where(stays[extract.orders.stay])
    return replace(extract, orders=orders, orders_read=len(orders), dropped=Counter(), order_types=[])
