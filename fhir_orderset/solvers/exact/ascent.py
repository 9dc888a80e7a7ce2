"""The inner loop of the semidefinite relaxation: gradient steps on an augmented Lagrangian.

Each yes-or-no choice becomes a point on the sphere through 0 and the first unit vector, so that the
product of two choices is the dot product of their points (Burer and Monteiro's low-rank form). Every
row, times every demand, has two constraints that whole choices keep: the product is at least that of
the row's upgrade, or zero (LOW), and at most the demand itself (HIGH).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.runtime.compiling import kernel

Singles = NDArray[np.float32]

RANK = 40
STEPS = 10
LOW, HIGH = 0, 1
DEMAND, LINE, UPGRADE = 0, 1, 2
"""The kinds of row: a demand opens, an item is listed, the item in the row above is on rather than off."""

# Earnings are scaled to about 1. Longer strides or stiffer penalties make the multipliers swing.
STRIDE, AGILITY, FLOOR = np.float32(0.06), np.float32(0.35), np.float32(1e-3)
STIFFNESS, LINE_STIFFNESS = np.float32(1.2), np.float32(0.1)
DUAL_RATE, PULL_RATE = np.float32(0.3), np.float32(0.05)
ZERO, HALF = np.float32(0), np.float32(0.5)


class Iterate(NamedTuple):
    """All but `pull` are indexed by row first."""

    directions: Singles
    """From the centre of the sphere to each point."""
    momentum: Singles
    mean_square: Singles
    multipliers: Singles
    """By row, LOW or HIGH, and demand."""
    tension: Singles
    """The multiplier that holds each point on the sphere."""
    pull: Singles
    """The multipliers that hold the demands' sum at the size, then that of the limit on lines."""


@kernel
def _place(kinds: NDArray[np.int8], room: int, at: Iterate, points: Singles) -> float:
    """Fills the points. Returns the price of a line, which holds the sets to `room` lines."""
    lines = 0.0
    for row in range(len(kinds)):
        for axis in range(RANK):
            points[row, axis] = HALF * at.directions[row, axis]
        points[row, 0] += HALF
        lines += points[row, 0] * (kinds[row] == LINE)
    price = max(0.0, at.pull[RANK] + LINE_STIFFNESS * (lines - room))
    at.pull[RANK] += DUAL_RATE * (price - at.pull[RANK])
    return price


@kernel
def _keep_size(at: Iterate, n_demands: int, size: int, pace: np.float32) -> None:
    """Moves the demands' points until they sum to `size` on the first axis, and adds the force to the pull.

    A penalty would do the same, but it is so stiff that all the points would swing together.
    """
    excess, give = np.zeros(RANK, np.float32), np.zeros(RANK, np.float32)
    for row in range(n_demands):
        stride = pace / np.sqrt(at.mean_square[row] + FLOOR)
        for axis in range(RANK):
            excess[axis] += at.directions[row, axis]
            give[axis] += stride * (np.float32(1.02) - at.directions[row, axis] * at.directions[row, axis])
    excess[0] -= 2 * size - n_demands
    for axis in range(RANK):
        excess[axis] /= give[axis]
        at.pull[axis] += PULL_RATE * excess[axis]
    for row in range(n_demands):
        stride, along = pace / np.sqrt(at.mean_square[row] + FLOOR), ZERO
        for axis in range(RANK):
            along += excess[axis] * at.directions[row, axis]
        length = ZERO
        for axis in range(RANK):
            at.directions[row, axis] -= stride * (excess[axis] - along * at.directions[row, axis])
            length += at.directions[row, axis] * at.directions[row, axis]
        shrink = np.float32(1) / np.sqrt(length)
        for axis in range(RANK):
            at.directions[row, axis] *= shrink


@kernel
def _press(
    kinds: NDArray[np.int8],
    earnings: Singles,
    products: Singles,
    multipliers: Singles,
    weights: Singles,
    lift: Singles,
) -> None:
    """Updates the multipliers, and fills the Lagrangian's weight on each product and on each demand."""
    n_rows, n_demands = earnings.shape
    opens, above = np.empty(n_demands, np.float32), np.empty(n_demands, np.float32)
    for demand in range(n_demands):
        opens[demand], above[demand], lift[demand] = products[demand, demand], ZERO, ZERO
    for row in range(n_rows):
        upgraded = row + 1 < n_rows and kinds[row + 1] == UPGRADE
        has_upgrade, is_upgrade = np.float32(upgraded), np.float32(kinds[row] == UPGRADE)
        product, below, weight, earned = products[row], products[row + upgraded], weights[row], earnings[row]
        low, high = multipliers[row, LOW], multipliers[row, HIGH]
        for demand in range(n_demands):
            up = max(ZERO, low[demand] - STIFFNESS * (product[demand] - has_upgrade * below[demand]))
            low[demand] += DUAL_RATE * (up - low[demand])
            weight[demand] = earned[demand] + up - is_upgrade * above[demand]
            above[demand] = up
        for demand in range(n_demands):
            down = max(ZERO, high[demand] - STIFFNESS * (opens[demand] - product[demand]))
            high[demand] += DUAL_RATE * (down - high[demand])
            weight[demand] -= down
            lift[demand] += down


@kernel
def _turn(at: Iterate, slopes: Singles, pace: np.float32) -> None:
    """One step of Adam for each point, along its sphere."""
    directions, momentum = at.directions, at.momentum
    for row in range(len(slopes)):
        along = square = length = ZERO
        for axis in range(RANK):
            along += slopes[row, axis] * directions[row, axis]
            square += slopes[row, axis] * slopes[row, axis]
        at.tension[row] += DUAL_RATE * (along - at.tension[row])
        at.mean_square[row] += np.float32(0.02) * (max(square - along * along, ZERO) - at.mean_square[row])
        stride = pace / np.sqrt(at.mean_square[row] + FLOOR)
        for axis in range(RANK):
            momentum[row, axis] += AGILITY * (
                slopes[row, axis] - along * directions[row, axis] - momentum[row, axis]
            )
            directions[row, axis] += stride * momentum[row, axis]
            length += directions[row, axis] * directions[row, axis]
        shrink = np.float32(1) / np.sqrt(length)
        for axis in range(RANK):
            directions[row, axis] *= shrink


@kernel
def ascend(
    kinds: NDArray[np.int8], earnings: Singles, size: int, room: int, pace: np.float32, at: Iterate
) -> tuple[Singles, float]:
    """Takes a few steps. Returns the products of rows and demands, and the mean value of the Lagrangian."""
    n_rows, n_demands = earnings.shape
    points, slopes = np.empty((n_rows, RANK), np.float32), np.empty((n_rows, RANK), np.float32)
    products, weights = np.empty((n_rows, n_demands), np.float32), np.empty((n_rows, n_demands), np.float32)
    pull, lift = at.pull, np.empty(n_demands, np.float32)
    back = np.empty((n_demands, RANK), np.float32)
    value = 0.0
    for _ in range(STEPS):
        price = _place(kinds, room, at, points)
        np.dot(points, points[:n_demands].T, products)
        _press(kinds, earnings, products, at.multipliers, weights, lift)
        np.dot(weights, points[:n_demands], slopes)
        np.dot(weights.T, points, back)
        value += pull[0] * size + price * room
        for row in range(n_demands):
            for axis in range(RANK):
                value += (back[row, axis] - pull[axis]) * points[row, axis]
                slopes[row, axis] += back[row, axis] - pull[axis]
            value += lift[row] * points[row, 0]
            slopes[row, 0] += lift[row]
        for row in range(n_demands, n_rows):
            if kinds[row] == LINE:
                value -= price * points[row, 0]
                slopes[row, 0] -= price
        _turn(at, slopes, pace)
        _keep_size(at, n_demands, size, pace)
    return products, value / STEPS
