"""Whether enough people are behind some orders to say anything of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.demands import distinct
from fhir_orderset.result import Share

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Crowd:
    patient: NDArray[np.int32]
    """Of each order."""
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

    def share(self, has: Mask, among: Mask) -> Share | None:
        yes, no = has & among, ~has & among
        enough_yes, enough_no = self.enough(yes), self.enough(no)
        if enough_yes and enough_no:
            return Share(value=round(int(yes.sum()) / int(among.sum()), 3))
        if enough_yes or enough_no:
            return Share(value=float(enough_yes), nearly=bool((no if enough_yes else yes).any()))
        return None
