"""The rules that tie a set's lines together, applied to what each line would gain.

`gains[item, AS_OFF]` and `gains[item, AS_ON]` are 0 where that default is barred or does not pay.
"""

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.model.best_use import NONE, OFF, ON
from fhir_orderset.runtime.compiling import inlined

AS_OFF, AS_ON, PATIENTS, LAST_PATIENT = range(4)
"""The columns of an item's votes. Its gains have the first two."""

SPARED = 8
"""In an item's permits, whose lower bits are the states that it may have: no rule moves this line."""


@inlined
def best_state(gains: NDArray[np.int64], item: int) -> int:
    off, on = gains[item, AS_OFF], gains[item, AS_ON]
    return ON if on > off else OFF if off > 0 else NONE


@inlined
def keep_one_on(gains: NDArray[np.int64], group: NDArray[np.int64], permits: NDArray[np.int8]) -> None:
    """Of a group, the spared lines may be on or, failing those, the one that gains most by it."""
    keeper, most = -1, 0
    for item in group:
        lead = gains[item, AS_ON] - gains[item, AS_OFF]
        if lead > 0 and permits[item] & SPARED:
            lead = 1 << 62
        if lead > most:
            keeper, most = item, lead
    if keeper >= 0:
        for item in group:
            if item != keeper and not permits[item] & SPARED:
                gains[item, AS_ON] = 0


@inlined
def drop_weakest(gains: NDArray[np.int64], items: NDArray[np.int64]) -> None:
    weakest, least = 0, 0
    for item in items:
        value = max(gains[item, AS_OFF], gains[item, AS_ON])
        if value > 0 and (least == 0 or value < least):
            weakest, least = item, value
    gains[weakest, AS_OFF] = gains[weakest, AS_ON] = 0
