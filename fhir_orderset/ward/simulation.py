"""The simulation, from a size and a seed to a ward."""

import math

import numpy as np

from fhir_orderset.errors import InputError
from fhir_orderset.records import item_key
from fhir_orderset.ward.catalogue import Catalogue
from fhir_orderset.ward.census import ASTHMA_SERVICES, OTHER_SERVICES, admit, other_pathways
from fhir_orderset.ward.occasions import STAGES, asthma_occasions, pathway_occasions
from fhir_orderset.ward.ordering import Ordering
from fhir_orderset.ward.records import SYSTEM, Fault, Ward

STAYS_PER_ITEM = 10
STAYS_PER_SERVICE = 280
STAYS_PER_PATHWAY = 800


def simulate(
    stays: int = 106,
    seed: int = 0,
    *,
    items: int | None = None,
    orders_per_stay: int = 85,
    services: int | None = None,
    current_sets: int | None = None,
) -> Ward:
    """A ward with exactly `stays * orders_per_stay` orders.

    `items` is the size of the catalogue, at least its 180 or so named items. The first 3 of up to 20
    `services` treat asthma, with 6 `current_sets`. Each of the three grows with `stays` unless it is given.
    """
    occasions = asthma_occasions()
    asthma_sets = sum(bool(occasion.order_set) for occasion in occasions)
    if services is None:
        others = min(max(stays // STAYS_PER_SERVICE, (current_sets or 0) > asthma_sets), len(OTHER_SERVICES))
    else:
        others = services - len(ASTHMA_SERVICES)
    other_sets = 2 * others if current_sets is None else current_sets - asthma_sets
    if min(stays, orders_per_stay) < 1:
        raise InputError("A simulated ward needs at least one stay, and one order a stay.")
    if not 0 <= others <= len(OTHER_SERVICES) or other_sets < 0 or (other_sets and not others):
        raise InputError(
            f"A simulated ward has 3 to 20 services and at least {asthma_sets} current sets; "
            "further sets need further services."
        )

    random = np.random.default_rng(seed)
    catalogue = Catalogue(stays // STAYS_PER_ITEM if items is None else items)
    count = max(others, stays // STAYS_PER_PATHWAY, math.ceil(other_sets / len(STAGES))) if others else 0
    pathways = other_pathways(others, count)
    occasions += pathway_occasions(pathways, other_sets, catalogue, random)
    served = [(occasion, occasion.current_set(catalogue)) for occasion in occasions if occasion.order_set]
    sets = [current for _, current in served]
    faults = [
        Fault(current.url, current.title, item_key(SYSTEM, code), action)
        for occasion, current in served
        for action, code in occasion.fault.items()
    ]
    census = admit(stays, pathways, random)
    orders, groups = Ordering(census, catalogue, random).orders(occasions, sets, stays * orders_per_stay)
    return Ward(
        census.stays, census.courses, catalogue.items, catalogue.dosages, sets, faults, orders, groups
    )
