"""The saving of every single edit to a ward's current sets, by brute force and apart from the product."""

from itertools import product

import numpy as np

from fhir_orderset.profiles import PROFILES
from fhir_orderset.settings import PAPER_EDGES

COST = PROFILES["seconds"]
UNLISTED, OFF, ON = range(3)


def ranked_edits(ward, basis):
    """(saving, set URL, item key, action) of the best edit to each set and item, the best first."""
    needed, named = _demands(ward)
    states = np.zeros((len(ward.sets), len(ward.items)), int)
    for number, current in enumerate(ward.sets):
        for line in current.lines:
            states[number, line.item] = ON if line.on else OFF
    if basis == "as_used":
        opened = named.any(axis=2)[None]
    else:
        opened = np.array(list(product([False, True], repeat=len(ward.sets))))[:, None]

    def cost(item, column):
        on, off = opened @ (column == ON).astype(int), opened @ (column == OFF).astype(int)
        spare = on * COST.untick + off * COST.confirm_off
        found = np.where(
            on, COST.confirm_on + (on - 1) * COST.duplicate, np.where(off, COST.tick, COST.a_la_carte)
        )
        if basis == "as_used":
            overlooked = (opened & (states[:, item] > 0)).any(axis=2) & ~named[:, :, item].any(axis=1)
            found = np.where(overlooked, COST.a_la_carte + on * COST.untick, found)
        return np.where(needed[:, item], found, spare)

    total = opened.sum(axis=2) * COST.open_set + sum(
        cost(item, column) for item, column in enumerate(states.T)
    )
    edits = []
    # An item with few demands cannot save much by being added anywhere.
    for item in np.flatnonzero(states.any(axis=0) | (needed.sum(axis=0) > 10)):
        rest = total - cost(item, states[:, item])
        for number, current in enumerate(ward.sets):
            options = []
            for state in {UNLISTED, OFF, ON} - {states[number, item]}:
                column = states[:, item].copy()
                column[number] = state
                saving = total.min(axis=0).sum() - (rest + cost(item, column)).min(axis=0).sum()
                action = "remove" if state == UNLISTED else "default" if states[number, item] else "add"
                options.append((saving, current.url, ward.items[item].key, action))
            edits.append(max(options))
    return sorted(edits, reverse=True)


def _demands(ward):
    interval = np.searchsorted(np.array(PAPER_EDGES) * 3600, ward.orders.seconds, "right") - 1
    inside = (interval >= 0) & (interval < 9)
    orders = ward.orders.where(inside)
    keys, demand = np.unique(orders.stay * 9 + interval[inside], return_inverse=True)
    needed = np.zeros((len(keys), len(ward.items)), bool)
    needed[demand, orders.item] = True
    named = np.zeros((len(keys), len(ward.sets) + 1, len(ward.items)), bool)
    named[demand, orders.order_set, orders.item] = True
    return needed, named[:, :-1]
