"""Whether enough people are behind some orders to say anything of them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from fhir_orderset.model.demands import distinct
from fhir_orderset.result import Share

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Crowd:
    patient: NDArray[np.int32]
    """Of each order, or of whatever else is counted."""
    least: int

    def size(self, which: Mask) -> int:
        met = np.zeros(self.patient.max(initial=0) + 1, np.bool_)
        met[self.patient[which]] = True
        return int(np.count_nonzero(met))

    def enough(self, which: Mask) -> bool:
        return self.size(which) >= self.least

    def enough_by(self, labels: NDArray[np.integer], which: Mask, count: int) -> Mask:
        return self.size_by(labels, which, count) >= self.least

    def size_by(self, labels: NDArray[np.integer], which: Mask, count: int) -> NDArray[np.int64]:
        """For each of `count` labels, which `labels` gives to the orders in `which`."""
        width = int(self.patient.max(initial=0)) + 1
        pairs = distinct(labels.astype(np.int64) * width + self.patient[which])
        return np.bincount(pairs // width, minlength=count)

    def common(self, words: Sequence[Collection[str]], thing: NDArray[np.integer], which: Mask) -> set[str]:
        """The words that enough people are behind. Each thing has some `words`, and each order a `thing`."""
        numbers: defaultdict[str, int] = defaultdict(lambda: len(numbers))
        kinds: defaultdict[frozenset[int], int] = defaultdict(lambda: len(kinds))
        kind = np.array([kinds[frozenset(numbers[word] for word in own)] for own in words], np.int64)
        if not (numbers and which.any()):
            return set()
        width = int(self.patient.max()) + 1
        met = np.divmod(distinct(kind[thing[which]] * width + self.patient[which]), width)
        said = np.array([(word, at) for at, own in enumerate(kinds) for word in own]).T
        people = _pairs(said[0], said[1], (len(numbers), len(kinds))) @ _pairs(
            met[0], met[1], (len(kinds), width)
        )
        return {word for word, n in zip(numbers, np.diff(people.indptr), strict=True) if n >= self.least}

    def share(self, has: Mask, among: Mask) -> Share | None:
        yes, no = has & among, ~has & among
        enough_yes, enough_no = self.enough(yes), self.enough(no)
        if enough_yes and enough_no:
            return Share(value=round(int(yes.sum()) / int(among.sum()), 3))
        if enough_yes or enough_no:
            return Share(value=float(enough_yes), nearly=bool((no if enough_yes else yes).any()))
        return None


def _pairs(rows: NDArray[np.int64], columns: NDArray[np.int64], shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(rows), np.bool_), (rows, columns)), shape)
