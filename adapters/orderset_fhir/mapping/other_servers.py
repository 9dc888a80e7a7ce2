"""Absolute references to Medications. One that is rooted in another server must not be looked up here."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

from fhir_orderset.records import fold
from orderset_fhir.mapping.catch_alls import are_related
from orderset_fhir.mapping.products import Product


class Home(NamedTuple):
    servers: Collection[str]
    is_guess: bool = False

    def holds(self, given: Product, medication: Product) -> bool:
        """Whether the Medication with the id that a reference gives is the one that it means."""
        if not given.server or given.server in self.servers:
            return True
        return bool(given.text) and fold(given.text) in map(fold, medication.names)


def guess_home(references: Iterable[tuple[Product, Product, int]]) -> Home:
    """Files need not say where they are from, so take the server that is named most and not belied.

    Each reference comes with the local Medication of its id, and how often it is made.
    """
    uses: Counter[str] = Counter()
    agreement: Counter[str] = Counter()
    for given, medication, count in references:
        if given.server:
            uses[given.server] += count
            if given.text and medication.names:
                agrees = any(are_related(given.text, name) for name in medication.names)
                agreement[given.server] += count if agrees else -count
    likely = [server for server in uses if agreement[server] >= 0]
    home = max(likely, key=lambda server: (agreement[server], uses[server], server), default="")
    return Home({home}, is_guess=bool(home) and not agreement[home])
