"""Orders month by month, with no dates."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import pdtr

from fhir_orderset.demand.privacy.crowd import Crowd, Mask
from fhir_orderset.records import Extract
from fhir_orderset.result import Month

MONTH = 365.25 * 24 * 3600 / 12
_MOST_MONTHS = 240
_BUSY = 10
"""Patients in a month, below which a fall to a quarter is too often chance."""
_CHANCE = 0.001
"""A month with few patients, but their usual orders, is a gap only if it is rarer than this."""


def months(read: Extract, used: Mask, is_medication: Mask, crowd: Crowd) -> list[Month]:
    """From the first month with enough patients to the last."""
    time = np.array([stay.admitted for stay in read.stays], np.float64)[read.orders.stay[used]]
    time += read.orders.seconds[used]
    month = ((time - time.min()) // MONTH).astype(np.int32)
    del time
    counts = np.bincount(month)
    people = crowd.size_by(month, used, len(counts))
    enough, busy = people >= crowd.least, people >= max(_BUSY, crowd.least)
    shown = np.flatnonzero(enough)
    # De-identified data has each patient's dates shifted, often over a century.
    if 2 * counts[shown].sum() < len(month) or shown[-1] - shown[0] >= _MOST_MONTHS:
        return []
    span = slice(shown[0], shown[-1] + 1)
    medications = np.bincount(month[is_medication[used]], minlength=len(counts))
    gap = np.any(
        [_gaps(some[span], people[span], busy[span]) for some in (medications, counts - medications)], axis=0
    )

    hidden, withheld = np.zeros(len(used), np.bool_), (counts > 0) & ~enough
    hidden[used] = withheld[month]
    if not crowd.enough(hidden):
        counts[shown[counts[shown].argmax()]] += counts[withheld].sum()
    rows = zip(counts[span].tolist(), withheld[span].tolist(), gap.tolist(), strict=True)
    return [Month(orders=None if is_withheld else count, gap=is_gap) for count, is_withheld, is_gap in rows]


def _gaps(counts: NDArray[np.int64], people: NDArray[np.int64], busy: Mask) -> Mask:
    """The first and the last month may be only begun, so they are no gaps."""
    gap = np.zeros(len(counts), np.bool_)
    # The upper quartile, so that a gap of many months does not pass for the usual.
    if busy.any() and (usual := np.quantile(counts[busy], 0.75)) >= _BUSY:
        expected = np.quantile(people, 0.75)
        is_quiet = (pdtr(people, expected) > _CHANCE) & (4 * counts * expected >= usual * people)
        gap[1:-1] = ((counts < usual / 4) & ~(is_quiet & (counts > 0)))[1:-1]
    return gap
