"""What each line and each set saves a clinician who follows the cues, with who opens what held fixed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.best_use import OFF, ON
from fhir_orderset.model.demands import Demands
from fhir_orderset.model.edits import EditSavings
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import Score
from fhir_orderset.profiles import Costs


@dataclass(frozen=True)
class CuedSavings(EditSavings):
    paying: NDArray[np.int64]
    """[set]: the openings that save work, beside whatever else is open."""


def line_gains(costs: Costs) -> NDArray[np.int64]:
    """[state, cover]: what a line gains where its item is needed, over the burden that it is elsewhere.

    `cover` is 1 if another opened set has the item off, plus 2 if one has it on.
    """
    by_off, by_on = (max(0, costs.a_la_carte - cost) for cost in (costs.tick, costs.confirm_on))
    saved, is_on = np.array([0, by_off, by_on, max(by_off, by_on)]), np.array([0, 0, 1, 1])
    gains = np.zeros((3, 4), np.int64)
    gains[OFF] = np.maximum(0, by_off - saved) + costs.confirm_off
    gains[ON] = np.maximum(0, by_on - saved) + costs.untick - is_on * costs.duplicate
    return gains


def cued_savings(demands: Demands, sets: Sequence[OrderSet], use: Score) -> CuedSavings:
    """`use` is the cued score of these sets."""
    costs, width = use.costs, demands.n_items
    gains, burdens = line_gains(costs), np.array([0, costs.confirm_off, costs.untick])
    states = np.zeros((len(sets), width), np.int8)
    openers = [use.openers(number) for number in range(len(sets))]
    copies = np.zeros((3, len(demands.items)), np.int16)
    for row, order_set, rows in zip(states, sets, openers, strict=True):
        row[list(order_set.on)], row[list(order_set.off)] = ON, OFF
        entries = demands.entries(rows)
        copies[row[demands.items[entries]], entries] += 1

    of_line = np.zeros((len(sets), width, 3), np.int64)
    of_dropping, paying = np.zeros(len(sets), np.int64), np.zeros(len(sets), np.int64)
    for number, (row, rows) in enumerate(zip(states, openers, strict=True)):
        entries = demands.entries(rows)
        items = demands.items[entries]
        own = row[items]
        cover = (copies[OFF, entries] > (own == OFF)) + 2 * (copies[ON, entries] > (own == ON))
        for state in (OFF, ON):
            gained = np.bincount(items, gains[state, cover], width)
            of_line[number, :, state] = gained - len(rows) * burdens[state]
        of_line[number] -= of_line[number, np.arange(width), row][:, None]
        opening = np.repeat(np.arange(len(rows)), demands.starts[rows + 1] - demands.starts[rows])
        saved = np.bincount(opening, gains[own, cover], len(rows)) - costs.open_set - burdens[row].sum()
        of_dropping[number], paying[number] = -saved.sum(), (saved > 0).sum()
    return CuedSavings(states, of_line, of_dropping, paying)
