"""The resources that an export says were deleted, and which copies of them that removes."""

import math

import numpy as np
from numpy.typing import NDArray

from orderset_fhir.mapping.interning import Age
from orderset_fhir.mapping.references import find

LAST_EXPORT = int(np.iinfo(np.uint16).max)


class Deletions:
    """A copy outlives a deletion only if it is known to be later: by its `lastUpdated`, or by its export."""

    def __init__(self) -> None:
        self._latest: dict[int, Age] = {}

    def add(self, key: int, age: Age) -> None:
        time = age[0] if math.isfinite(age[0]) else math.inf
        before = self._latest.get(key, (time, age[1]))
        self._latest[key] = max(time, before[0]), max(age[1], before[1])

    def merge(self, other: "Deletions") -> None:
        for key, age in other._latest.items():
            self.add(key, age)

    def __bool__(self) -> bool:
        return bool(self._latest)

    def removes(self, key: int, age: Age) -> bool:
        deleted = self._latest.get(key)
        return deleted is not None and age[0] <= deleted[0] and age[1] <= deleted[1]

    def remove_rows(
        self, keys: NDArray[np.uint64], times: NDArray[np.float64], exports: NDArray[np.uint16]
    ) -> NDArray[np.bool_]:
        removed = np.zeros(len(keys), np.bool_)
        if self._latest:
            found = find(np.fromiter(self._latest, np.uint64), keys)
            rows = np.flatnonzero(found >= 0)
            deleted = np.array(list(self._latest.values()))[found[rows]]
            removed[rows] = (times[rows] <= deleted[:, 0]) & (exports[rows] <= deleted[:, 1])
        return removed
