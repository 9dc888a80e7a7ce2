"""The ward's stays, as Encounters and Conditions."""

from collections.abc import Iterator

import numpy as np

from fhir_orderset.ward import Ward, timestamps
from orderset_fhir.ward.elements import (
    HL7,
    Json,
    codeable,
    context_of,
    subject,
)


def encounters(ward: Ward) -> Iterator[Json]:
    courses, admission = ward.courses, np.zeros(len(ward.stays))
    admitted = np.array([stay.admitted for stay in ward.stays])
    for part, code, start, end in (
        ("", "IMP", admission, courses.discharged),
        ("-emergency", "EMER", courses.arrived, admission),
        ("-intensive", "ACUTE", courses.intensive_from, courses.intensive_until),
    ):
        which = np.flatnonzero(~np.isnan(start))
        periods = (timestamps((admitted + edge)[which]) for edge in (start, end))
        for number, first, last in zip(which, *periods, strict=True):
            stay = ward.stays[number]
            yield {
                "id": stay.id + part,
                "status": "finished",
                "class": {"system": f"{HL7}/v3-ActCode", "code": code},
                **subject(stay),
                "period": {"start": first, "end": last},
            } | (
                {"partOf": context_of(stay)["encounter"]}
                if part
                else {"serviceType": codeable(stay.services[0])}
            )


def conditions(ward: Ward) -> Iterator[Json]:
    category = [{"coding": [{"system": f"{HL7}/condition-category", "code": "encounter-diagnosis"}]}]
    for stay in ward.stays:
        for rank, diagnosis in enumerate(stay.diagnoses, 1):
            yield {
                "id": f"{stay.id}-{rank}",
                "category": category,
                "code": codeable(diagnosis),
                **context_of(stay),
            }
