"""The proof behind the semidefinite relaxation, which holds for any multipliers, however they were found."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.solvers.exact.ascent import HIGH, LINE, LOW, UPGRADE
from fhir_orderset.solvers.exact.pairs import Floats

ROUNDING = 1e-9
"""Added for each unit of magnitude in the sums and the eigenvalues. Their errors are some 1e-16 times
the number of rows, of which there are a few thousand at most."""


class Dual(NamedTuple):
    multipliers: Floats
    """Zero or more, as is `line_price`."""
    tension: Floats
    line_price: float


def most_earned(kinds: NDArray[np.int8], earnings: Floats, size: int, room: int, dual: Dual) -> float:
    """A bound on `y @ earnings @ x`, for whole rows y that begin with demands x, `size` of which are 1.

    Each step adds terms that are zero or more for whole choices, or frees a choice. Since x sums to
    `size`, a constant or a linear term in x can be written as one of higher degree.
    """
    n_demands = earnings.shape[1]
    low, high = dual.multipliers[:, LOW], dual.multipliers[:, HIGH]
    weights = earnings + low - high
    upgrades = np.flatnonzero(kinds == UPGRADE)
    weights[upgrades] -= low[upgrades - 1]
    weights[kinds == LINE] -= dual.line_price / size

    # With t * (y - y * y) added, a line earns at most (its weights @ x + t) ** 2 / (4 * t), for any real y.
    tension = np.maximum(dual.tension[n_demands:, None], 1e-3)
    lines = (weights[n_demands:] + tension / size) / (2 * np.sqrt(tension))
    own = weights[:n_demands] + (high.sum(axis=0) + dual.tension[:n_demands]) / size
    form = lines.T @ lines + (own + own.T) / 2 - np.diag(dual.tension[:n_demands])
    if not np.isfinite(form).all():
        return np.inf
    magnitude = np.square(lines).sum() + np.abs(form).sum() + np.abs(earnings).sum() + dual.multipliers.sum()
    return _most_on_sphere(form, size) + dual.line_price * room + ROUNDING * size * float(magnitude + 1)


def _most_on_sphere(form: Floats, size: int) -> float:
    """A bound on `x @ form @ x` where x and its squares each sum to `size`: a trust-region problem's dual."""
    n = len(form)
    means = form.mean(axis=1)
    at_centre, slope = means.mean() * size**2, (means - means.mean()) * size
    # The last term pushes down the direction across the plane, in which x cannot move.
    within = form - means - means[:, None] + means.mean() - np.abs(form).mean()
    curvatures, axes = np.linalg.eigh(within)
    shifts = curvatures[-1] + np.geomspace(1e-6, 1e3, 200) * (1 + abs(curvatures[-1]))
    reach = (np.square(slope @ axes) / (shifts[:, None] - curvatures)).sum(axis=1)
    return float(at_centre + (shifts * (size - size**2 / n) + reach).min())
