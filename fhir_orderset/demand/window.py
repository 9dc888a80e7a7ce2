"""The window of admissions that a job asks for."""

import hashlib
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.options import DemandOptions
from fhir_orderset.records import Stay
from fhir_orderset.result import Request

_DAY = 24 * 3600


def in_window(stays: Sequence[Stay], options: DemandOptions) -> NDArray[np.bool_]:
    start, end = options.admissions
    admitted = np.array([stay.admitted for stay in stays], np.float64)
    return (admitted >= (start.timestamp() if start else -np.inf)) & (
        admitted < (end.timestamp() if end else np.inf)
    )


def request(stays: Sequence[Stay], options: DemandOptions) -> Request:
    """`stays` are in the order of admission."""
    start, end = options.admissions
    first = start.timestamp() if start else stays[0].admitted
    last = end.timestamp() if end else stays[-1].admitted
    return Request(
        dates=_digest(options.since, options.until, options.last_days),
        stays=_digest(options.group, options.patients and options.patients.name, *sorted(options.stay_class)),
        days=math.ceil(round((last - first) / _DAY, 1)),
    )


def _digest(*values: object) -> str:
    return hashlib.sha256(repr([*map(str, values)]).encode()).hexdigest()[:8] if any(values) else ""
