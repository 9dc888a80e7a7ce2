"""The data check: what was made of a source, so that a reader can see a misreading.

Every string and count in it has `min_patients` people behind it. A smaller count is added to a larger one
or rounded away, since leaving it out would let it be worked out from the totals.
"""

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.data_check import warnings
from fhir_orderset.demand.data_check.counts import encounter_counts, type_counts
from fhir_orderset.demand.data_check.item_names import many_names, unnamed
from fhir_orderset.demand.data_check.months import months
from fhir_orderset.demand.options import DemandOptions
from fhir_orderset.demand.privacy.crowd import Crowd
from fhir_orderset.records import ABSENT, Extract
from fhir_orderset.result import DataCheck


def data_check(
    read: Extract,
    shown: Extract,
    used: NDArray[np.bool_],
    patient: NDArray[np.int32],
    options: DemandOptions,
) -> DataCheck:
    """The extract as `read`, and as `shown` after the rules and the gate. `patient` is by stay."""
    orders, least = read.orders, options.min_patients
    crowd = Crowd(patient[orders.stay], least)
    is_medication = np.array([item.kind == "medication" for item in read.items], np.bool_)[orders.item]
    dosed = [any(step.dose for step in one.instructions) for one in read.dosages]
    check = DataCheck(
        encounters=encounter_counts(read.encounter_kinds, least),
        order_types=type_counts(read, is_medication, crowd),
        months=months(read, used, is_medication, crowd) if read.dated else [],
        with_dosage=crowd.share(np.array([*dosed, False])[orders.dosage], used & is_medication),
        with_clinician=crowd.share(_given(orders.clinician, len(orders)), used),
        with_set=crowd.share(orders.order_set != ABSENT, used),
        unnamed=unnamed(shown.items, shown.orders, used, crowd),
        many_names=many_names(read, used, crowd),
    )
    found = [
        *warnings.of_losses(check, read),
        *warnings.of_times(check, read, used, crowd, options),
        *warnings.of_stays(read, patient, options),
        *warnings.of_items(check),
        *warnings.of_versions(read, used, shown.orders.order_set, crowd),
    ]
    return check.model_copy(update={"warnings": found})


def _given(column: NDArray[np.int32] | None, size: int) -> NDArray[np.bool_]:
    return np.zeros(size, np.bool_) if column is None else column != ABSENT
