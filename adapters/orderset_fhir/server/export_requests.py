"""What to ask an export for, from the fullest request to the plainest that the server takes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from urllib.parse import urlencode

from orderset_fhir.client.client import Client, Parameters
from orderset_fhir.client.scopes import readable
from orderset_fhir.server.scope import DATE_PARAMETERS, Scope

ABOUT_FILTERS = re.compile(r"(?i)typefilter|\bfilter(s|ing)?\b|prefix|\bauthored|search param")


@dataclass(frozen=True)
class ExportRequest:
    kinds: tuple[str, ...]
    filtered: bool

    def parameters(self, scope: Scope) -> Parameters:
        # `_type` is joined with commas for Epic's sake; filters are not, since HAPI would take them for one.
        form = {"_type": [",".join(self.kinds)]}
        if self.filtered and (filters := _filters(scope, self.kinds)):
            form["_typeFilter"] = filters
        return form

    def without(self, kinds: tuple[str, ...]) -> "ExportRequest":
        return replace(self, kinds=tuple(kind for kind in self.kinds if kind not in kinds))

    def mended(self, words: str) -> "ExportRequest | None":
        """The request without what the server's explanation blames, if it blames anything."""
        if self.filtered and ABOUT_FILTERS.search(words):
            return replace(self, filtered=False)
        named = named_in(words, self.kinds)
        # Encounter is never the culprit, so a text that names it lists what is allowed.
        rest = self.without(self.without(named).kinds if "Encounter" in named else named)
        return rest if rest != self and len(rest.kinds) > 1 else None


def every_type(scope: Scope) -> tuple[str, ...]:
    medication = [kind for kind in scope.kinds if kind == "Medication"]
    return ("Encounter", *scope.orders, *scope.beside_orders, *medication)


def fullest(client: Client, scope: Scope) -> ExportRequest:
    """Cerner refuses the whole export if the token lacks the scope of one type."""
    kinds = tuple(k for k in every_type(scope) if k == "Encounter" or readable(client.sign_in.granted, k))
    return ExportRequest(kinds, bool(_filters(scope, kinds)))


def plainer(request: ExportRequest, scope: Scope) -> Iterator[ExportRequest]:
    """For a server that does not say what it refuses: each choice of types, with the dates and without."""
    dispensable = request.kinds[:0:-1]
    for size in range(len(dispensable)):
        for left_out in combinations(dispensable, size):
            if set((fewer := request.without(left_out)).kinds) & set(scope.orders):
                yield from (fewer, replace(fewer, filtered=False))


def named_in(words: str, kinds: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(kind for kind in kinds if re.search(rf"\b{kind}\b(?!/)", words))


def _filters(scope: Scope, kinds: tuple[str, ...]) -> list[str]:
    """An export cannot follow single stays past the window, so for whole stays it has no last date."""
    dates = [date for date in scope.dates if not (scope.whole_stays and date.startswith("lt"))]
    return [
        f"{kind}?{urlencode({DATE_PARAMETERS[kind]: dates}, doseq=True, safe=':')}"
        for kind in kinds
        if dates and scope.narrows(kind)
    ]
