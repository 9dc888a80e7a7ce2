"""Following references to Medications."""

import numpy as np
from numpy.typing import NDArray

from orderset_fhir.mapping.interning import Newest, Numbering
from orderset_fhir.mapping.parsed import Columns, Parsed
from orderset_fhir.mapping.products import Mention, Product, completed
from orderset_fhir.mapping.references import NO_KEY, find

_DEEPEST_MIXTURE = 4


def resolve_products(
    parsed: Parsed, orders: Columns
) -> tuple[list[Product], NDArray[np.int32], NDArray[np.bool_]]:
    """The products in full, each order's number among them, and which orders' Medication is missing."""
    given, medications, whole = list(parsed.product), Numbering[Product](), Numbering[Product]()
    keys = np.fromiter((key for key, _ in parsed.medications.items()), np.uint64)
    numbers = medications.numbers(medication for _, medication in parsed.medications.items())
    product = whole.numbers(_filled(each, parsed.medications) for each in given)[orders["product"]]

    missing = orders["medication"] != NO_KEY
    rows = np.flatnonzero(missing)
    found = find(keys, orders["medication"][rows])
    rows, found = rows[found >= 0], found[found >= 0]
    missing[rows] = False
    pairs, pair = np.unique(
        numbers[found] * np.int64(len(given)) + orders["product"][rows], return_inverse=True
    )
    listed = list(medications)
    joined = (completed(listed[each // len(given)], given[each % len(given)]) for each in pairs.tolist())
    product[rows] = whole.numbers(_filled(each, parsed.medications) for each in joined)[pair]
    return list(whole), product, missing


def _filled(product: Product, medications: Newest[int, Product], depth: int = 0) -> Product:
    """With its ingredients in place. A mixture with an unknown part is not the mixture of the rest."""
    if not product.ingredients:
        return product
    parts = []
    if depth < _DEEPEST_MIXTURE:  # Which also ends a cycle.
        for part, key in product.ingredients:
            medication = medications.get(key)
            parts.append(_filled(completed(medication, part) if medication else part, medications, depth + 1))
            if parts[-1].is_empty:
                return product._replace(ingredients=())
    return product._replace(ingredients=tuple(map(Mention, parts)))
