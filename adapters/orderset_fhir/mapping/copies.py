"""Counting each order once, though pages repeat and exports overlap."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from orderset_fhir.mapping.interning import Numbering
from orderset_fhir.mapping.parsed import Columns
from orderset_fhir.mapping.references import NO_KEY


def drop_copies(orders: Columns, bases: Columns, tables: dict[str, Numbering[Any]]) -> int:
    """Keep the newest row of each key, or one chosen by content alone. Returns how many rows went."""
    ranked = np.sort(orders["key"])
    if not ((ranked[1:] == ranked[:-1]) & (ranked[1:] != NO_KEY)).any():
        return 0
    by_key = np.argsort(orders["key"])
    same = (ranked[1:] == ranked[:-1]) & (ranked[1:] != NO_KEY)
    rows = by_key[np.append(same, False) | np.append(False, same)]
    del ranked, by_key
    content = [_ranks(table)[orders[name][rows]] for name, table in tables.items()]
    plain = (orders[name][rows] for name in ("stand_in", "medication", "time", "export", "version", "key"))
    rows = rows[np.lexsort([*content, *plain])]
    key = orders["key"][rows]
    last = np.append(key[1:] != key[:-1], True)

    keep = np.ones(len(orders["key"]), np.bool_)
    keep[rows[~last]] = False
    # The copy that stays takes over the `basedOn` of the others, so it does not matter which had it.
    moved = np.cumsum(keep) - 1
    moved[rows] = moved[rows[last]][np.cumsum(last) - last]
    bases["row"] = moved[bases["row"]]
    for name in orders:
        orders[name] = orders[name][keep]
    return int((~last).sum())


def _ranks(table: Numbering[Any]) -> NDArray[np.int32]:
    """For each number, the rank of its value, which unlike the number owes nothing to the order of files."""
    texts = [repr(value) for value in table]
    return np.argsort(sorted(range(len(texts)), key=texts.__getitem__)).astype(np.int32)
