"""The account of the orders: each is kept, or counted once under the first reason that it meets."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.errors import InputError
from fhir_orderset.records import OrderType
from orderset_fhir.mapping.families import Mask
from orderset_fhir.mapping.interning import Numbering
from orderset_fhir.mapping.references import ORDER_TYPES

_STRAY_FEW = 4


class Sieve:
    def __init__(self, is_service: Mask) -> None:
        self.kept = np.ones(len(is_service), np.bool_)
        self.types = dict(zip(ORDER_TYPES, (~is_service, is_service), strict=True))
        self._reasons = Numbering[str]()
        self._reason = np.zeros(len(is_service), np.uint8)

    def drop(self, reason: str, which: Mask) -> None:
        if which.any():
            self._reason[which & self.kept] = self._reasons[reason]
            self.kept &= ~which

    def dropped(self, among: Mask | bool = True) -> Counter[str]:
        counts = np.bincount(self._reason[~self.kept & among], minlength=len(self._reasons))
        return +Counter(dict(zip(self._reasons, counts.tolist(), strict=True)))

    def patients(self, patient: NDArray[np.int32]) -> list[int]:
        """For each type, how many people its orders are for."""
        return [int(np.count_nonzero(np.bincount(patient[rows]))) for rows in self.types.values()]

    def order_types(self, patients: list[int]) -> list[OrderType]:
        return [
            OrderType(name, int(np.count_nonzero(rows)), self.dropped(rows), people)
            for (name, rows), people in zip(self.types.items(), patients, strict=True)
            if people
        ]

    def refuse_untimed_type(self, wanted: Mask, timed: Mask, min_patients: int) -> None:
        """Sets made without a whole type of order would look sound. A stray few are only counted."""
        wanted = wanted & self.kept
        for name, rows in self.types.items():
            count = np.count_nonzero(wanted & rows)
            many = count > _STRAY_FEW and count >= min_patients
            if many and not (wanted & timed & rows).any() and (wanted & timed).any():
                raise InputError(
                    f"No {name} has a time of day, in authoredOn or as its start, so the sets would lack "
                    "them all; export them with their times, or go on without them with --skip-bad-lines."
                )
