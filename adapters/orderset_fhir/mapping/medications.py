"""Following references to Medications."""

from collections.abc import Collection
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orderset_fhir.mapping.interning import Newest, Numbering
from orderset_fhir.mapping.other_servers import Home, guess_home
from orderset_fhir.mapping.parsed import Columns, Parsed
from orderset_fhir.mapping.products import MOST_PARTS, Mention, Product, completed
from orderset_fhir.mapping.references import NO_KEY, find

_DEEPEST_MIXTURE = 4


class Resolved(NamedTuple):
    products: list[Product]
    """In full."""
    product: NDArray[np.int32]
    """Each order's number among them."""
    missing: NDArray[np.bool_]
    """The orders whose Medication is not in the input."""
    home_is_guess: bool


def resolve_products(parsed: Parsed, orders: Columns, own_servers: Collection[str] | None) -> Resolved:
    """`own_servers` are those that the input is from, or None if nothing says."""
    given, medications, whole = list(parsed.product), Numbering[Product](), Numbering[Product]()
    keys = np.fromiter((key for key, _ in parsed.medications.items()), np.uint64)
    numbers = medications.numbers(medication for _, medication in parsed.medications.items())

    missing = orders["medication"] != NO_KEY
    rows = np.flatnonzero(missing)
    found = find(keys, orders["medication"][rows])
    rows, found = rows[found >= 0], found[found >= 0]
    pairs, pair = np.unique(
        numbers[found] * np.int64(len(given)) + orders["product"][rows], return_inverse=True
    )
    listed = list(medications)
    references = [
        (given[each % len(given)], listed[each // len(given)], uses)
        for each, uses in zip(pairs.tolist(), np.bincount(pair).tolist(), strict=True)
    ]
    home = Home(own_servers or ())
    if own_servers is None:
        parts = [(p, parsed.medications.get(key)) for each in listed + given for p, key in each.ingredients]
        home = guess_home(references + [(part, medication, 1) for part, medication in parts if medication])

    here = [home.holds(own, medication) for own, medication, _ in references]
    missing[rows] = ~np.array(here, np.bool_)[pair]
    joined = (
        completed(m, own) if holds else own for (own, m, _), holds in zip(references, here, strict=True)
    )
    product = whole.numbers(_filled(each, parsed.medications, home) for each in given)[orders["product"]]
    product[rows] = whole.numbers(_filled(each, parsed.medications, home) for each in joined)[pair]
    return Resolved(list(whole), product, missing, home.is_guess)


def shared_products(
    resolved: Resolved, medication: NDArray[np.uint64], patient: NDArray[np.int32]
) -> NDArray[np.bool_]:
    """For each product, whether the orders of two patients refer to one and the same Medication for it."""
    rows = np.flatnonzero((medication != NO_KEY) & ~resolved.missing)
    rows = rows[np.argsort(medication[rows])]
    again = medication[rows[1:]] == medication[rows[:-1]]
    run = np.cumsum(np.append(0, ~again), dtype=np.int32)[: len(rows)]
    is_shared = np.zeros(len(rows), np.bool_)
    is_shared[run[1:][again & (patient[rows[1:]] != patient[rows[:-1]])]] = True
    return np.bincount(resolved.product[rows[is_shared[run]]], minlength=len(resolved.products)) > 0


def _filled(product: Product, medications: Newest[int, Product], home: Home) -> Product:
    """With its ingredients in place. A mixture with an unknown part is not the mixture of the rest."""
    met = count(1)

    def fill(mixture: Product, depth: int) -> Product:
        if not mixture.ingredients:
            return mixture
        parts = []
        for part, key in mixture.ingredients:
            if depth == _DEEPEST_MIXTURE or next(met) > MOST_PARTS:  # Which also ends a cycle.
                return mixture._replace(ingredients=())
            medication = medications.get(key)
            whole = completed(medication, part) if medication and home.holds(part, medication) else part
            parts.append(fill(whole, depth + 1))
            if parts[-1].is_empty or parts[-1].modified:
                return mixture._replace(ingredients=())
        return mixture._replace(ingredients=tuple(map(Mention, parts)))

    return fill(product, 0) if product.ingredients else product
