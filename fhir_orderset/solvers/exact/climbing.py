"""Columns that earn much, found quickly by local search. They steer the prices, and prove nothing."""

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.runtime.compiling import kernel
from fhir_orderset.solvers.exact.pairs import OFF, ON, UNLISTED, Ints, Pairs
from fhir_orderset.solvers.exact.ranking import line_price

TABU_STEPS = 4
PATIENCE = 6


@kernel
def _flip(pairs: Pairs, worth: Ints, opens: NDArray[np.bool_], totals: Ints, demand: int) -> int:
    """Keeps `totals` each line's worth among the demands that open. Returns the change in their count."""
    sign = -1 if opens[demand] else 1
    opens[demand] = sign > 0
    for pair in range(pairs.starts[demand], pairs.starts[demand + 1]):
        totals[ON, pairs.item[pair]] += sign * worth[ON, pair]
        totals[OFF, pairs.item[pair]] += sign * worth[OFF, pair]
    return sign


@kernel
def _best_lines(pairs: Pairs, totals: Ints, size: int, lines: Ints) -> tuple[int, int, int]:
    """Fills `lines`. Returns the earnings, the cost to a demand that needs nothing, and the line price."""
    earnings = np.empty(len(lines), np.int64)
    for item in range(len(lines)):
        on, off = totals[ON, item] - size * pairs.miss[ON], totals[OFF, item] - size * pairs.miss[OFF]
        earnings[item] = max(on, off)
        lines[item] = ON if on >= off else OFF
    price = line_price(earnings.copy(), len(lines), pairs.max_lines)
    ties = pairs.max_lines if price else 0
    for earning in earnings:
        ties -= int(earning > price)
    earned, charge = -size * pairs.open_set, pairs.open_set
    for item in range(len(lines)):
        if earnings[item] > price or (earnings[item] == price and ties > 0):
            ties -= earnings[item] == price
            earned += earnings[item]
            charge += pairs.miss[lines[item]]
        else:
            lines[item] = UNLISTED
    return earned, charge, price


@kernel
def _best_flip(
    pairs: Pairs, worth: Ints, opens: NDArray[np.bool_], totals: Ints, size: int, price: int, barred: Ints
) -> int:
    """The demand to add or drop after which the best lines earn most, or -1."""
    best, choice = -(1 << 62), -1
    on, off = np.empty(totals.shape[1], np.int64), np.empty(totals.shape[1], np.int64)
    for sign in range(1, -2 if size > 1 else 0, -2):
        shared = -(size + sign) * pairs.open_set
        for item in range(len(on)):
            on[item] = totals[ON, item] - (size + sign) * pairs.miss[ON]
            off[item] = totals[OFF, item] - (size + sign) * pairs.miss[OFF]
            shared += max(price, on[item], off[item])
        for demand in range(len(opens)):
            if opens[demand] == (sign > 0) or barred[demand] > 0:
                continue
            earned = shared
            for pair in range(pairs.starts[demand], pairs.starts[demand + 1]):
                item = pairs.item[pair]
                earned += max(price, on[item] + sign * worth[ON, pair], off[item] + sign * worth[OFF, pair])
                earned -= max(price, on[item], off[item])
            if earned > best:
                best, choice = earned, demand
    return choice


@kernel
def climb(pairs: Pairs, worth: Ints, start: Ints) -> tuple[Ints, int, int]:
    """Tabu search over who opens the set, from the demands `start`.

    Returns the best column, as indices into the flattened `worth` and the cost to take from their
    sum, and the steps taken.
    """
    n_demands, n_pairs = len(pairs.starts) - 1, len(pairs.item)
    opens, barred = np.zeros(n_demands, np.bool_), np.zeros(n_demands, np.int64)
    totals, lines = np.zeros((2, len(pairs.names)), np.int64), np.empty(len(pairs.names), np.int64)
    cells = np.empty(n_pairs, np.int64)
    size, n_cells, cost, best, stale, steps = 0, 0, 0, -(1 << 62), 0, 0
    for demand in start:
        if not opens[demand]:
            size += _flip(pairs, worth, opens, totals, demand)
    while stale < PATIENCE:
        steps += 1
        stale += 1
        earned, charge, price = _best_lines(pairs, totals, size, lines)
        moved = False
        if earned > best:
            best, cost, n_cells, stale = earned, size * charge, 0, 0
            # Given the lines, every demand can choose at once, which is far quicker than one by one.
            for demand in range(n_demands):
                saved = -charge
                for pair in range(pairs.starts[demand], pairs.starts[demand + 1]):
                    default = lines[pairs.item[pair]]
                    if default != UNLISTED:
                        saved += worth[default, pair]
                        cells[n_cells] = default * n_pairs + pair
                        n_cells += opens[demand]
                if saved != 0 and (saved > 0) != opens[demand] and (saved > 0 or size > 1):
                    size += _flip(pairs, worth, opens, totals, demand)
                    moved = True
        if not moved:
            demand = _best_flip(pairs, worth, opens, totals, size, price, barred)
            if demand < 0:
                break
            size += _flip(pairs, worth, opens, totals, demand)
            for other in range(n_demands):
                barred[other] -= 1
            barred[demand] = TABU_STEPS
    return cells[:n_cells].copy(), cost, steps
