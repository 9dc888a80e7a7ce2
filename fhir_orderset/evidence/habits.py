"""What rests on so few clinicians that it is their habit, and not the hospital's practice."""

from collections.abc import Iterable

import numpy as np

from fhir_orderset.demand.clinicians import FEWEST_CLINICIANS, Staff
from fhir_orderset.model.demands import distinct
from fhir_orderset.records import ABSENT, Orders

LEAST_SHARE_NAMED = 0.8
"""With fewer of the orders naming their clinician, the others could be anybody's."""


class Habits:
    def __init__(self, staff: Staff, orders: Orders, n_items: int) -> None:
        self._orders = np.bincount(orders.item, minlength=n_items)
        person = staff.person[np.full(len(orders), ABSENT) if orders.clinician is None else orders.clinician]
        item, width = orders.item[person != ABSENT].astype(np.int64), len(staff.person)
        self._named = np.bincount(item, minlength=n_items)
        self._item, self._person = np.divmod(distinct(item * width + person[person != ABSENT]), width)

    def of(self, items: Iterable[int]) -> bool | None:
        """Whether too few clinicians ordered any of these; None where the orders cannot tell."""
        some = list(items)
        if len(np.unique(self._person[np.isin(self._item, some)])) >= FEWEST_CLINICIANS:
            return False
        named = self._named[some].sum()
        return True if named and named >= LEAST_SHARE_NAMED * self._orders[some].sum() else None
