"""Knowing the fitted period again in later orders, from landmarks that hold no date and no id.

A landmark is a digest of the last few moments of ordering up to some stay, with their times and items: far
too much to guess. It takes those orders to find it again, and to read how long the period went on.
"""

import hashlib
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.timeline import edge_seconds
from fhir_orderset.records import Extract

Landmarks = dict[str, int]
"""By its digest, the seconds from that stay's admission to the last fitted one, masked by another digest."""

MOMENTS = 8
LATEST, SPREAD = 32, 96
"""How many of the last stays are landmarks, and how many from all over the period."""


def landmarks(extract: Extract, fitted: NDArray[np.bool_], hours: tuple[float, float]) -> Landmarks:
    """`extract` is canonical, and `fitted` is a mask over its stays."""
    trail = _Trail(extract, hours)
    stays = trail.stays[fitted[trail.stays]]
    end = extract.stays[stays[-1]].admitted
    whole = stays[trail.ends[stays] >= MOMENTS]
    spread = whole[:: max(len(whole) // SPREAD, 1)]
    chosen = np.unique(np.concatenate((spread, whole[-LATEST:], stays[-1:])))
    found = {
        name: math.ceil(end - extract.stays[stay].admitted) ^ mask
        for stay, name, mask in trail.digests(chosen)
    }
    return dict(sorted(found.items()))


def end_of_period(extract: Extract, known: Landmarks, hours: tuple[float, float]) -> float | None:
    """The last fitted admission, if the canonical `extract` holds any of the landmarks."""
    trail = _Trail(extract, hours)
    for stay, name, mask in trail.digests(trail.stays):
        if name in known:
            # A second more, since another export may round its times otherwise.
            return extract.stays[stay].admitted + (known[name] ^ mask) + 1
    return None


class _Trail:
    """Each stay's first moments of ordering, stay after stay. Orders that it gets later change nothing."""

    def __init__(self, extract: Extract, hours: tuple[float, float]) -> None:
        first, last = edge_seconds(hours)
        inside = (extract.orders.seconds >= first) & (extract.orders.seconds < last)
        stay, item = extract.orders.stay[inside], extract.orders.item[inside]
        # Without dates, only their ids tell stays apart.
        origins = [int(s.admitted) if extract.dated else _number(s.id) for s in extract.stays]
        time = np.array(origins, np.int64)[stay] + extract.orders.seconds[inside].round().astype(np.int64)
        starts = np.flatnonzero(np.diff(stay, prepend=-1) | np.diff(time, prepend=0))
        items = np.add.reduceat(np.array([_number(i.key) for i in extract.items], np.int64)[item], starts)
        stay = stay[starts]
        early = np.arange(len(stay)) - np.searchsorted(stay, stay) < MOMENTS
        self._moments = np.column_stack((time[starts], items))[early].astype("<i8")
        self.stays = np.unique(stay)
        self.ends = np.searchsorted(stay[early], np.arange(len(extract.stays)), "right")

    def digests(self, stays: NDArray[np.int32]) -> Iterator[tuple[int, str, int]]:
        for stay, end in zip(stays.tolist(), self.ends[stays].tolist(), strict=True):
            digest = hashlib.sha256(self._moments[max(end - MOMENTS, 0) : end].tobytes()).digest()
            yield stay, digest[:8].hex(), int.from_bytes(digest[8:14])


def _number(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:6])
