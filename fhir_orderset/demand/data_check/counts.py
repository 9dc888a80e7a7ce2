"""Encounters by their fate, and orders by their type."""

from collections import Counter
from collections.abc import Sequence

from fhir_orderset.demand.privacy.crowd import Crowd, Mask
from fhir_orderset.records import EncounterKind, Extract, OrderType
from fhir_orderset.result import EncounterCount, TypeCount

_MOST_KINDS = 8
"""Of one fate. A hospital can have hundreds of types of visit."""


def encounter_counts(kinds: Sequence[EncounterKind], least: int) -> list[EncounterCount]:
    counts = []
    for fate in ("stay", "part", "other"):
        alike = sorted(
            (k for k in kinds if k.taken_as == fate), key=lambda k: (-k.encounters, k.label, k.why)
        )
        shown = [kind for kind in alike if kind.patients >= least][:_MOST_KINDS]
        rows = [EncounterCount(taken_as=fate, label=k.label, why=k.why, count=k.encounters) for k in shown]
        if rest := sum(kind.encounters for kind in alike) - sum(kind.encounters for kind in shown):
            if shown:
                rows[-1].count, rows[-1].with_rarer = shown[-1].encounters + rest, True
            else:
                rows = [EncounterCount(taken_as=fate)]
        counts += rows
    return counts


def type_counts(read: Extract, is_medication: Mask, crowd: Crowd) -> list[TypeCount]:
    types = read.order_types or [
        OrderType(f"{kind} orders kept", int(rows.sum()), Counter(), crowd.size(rows))
        for kind, rows in (("medication", is_medication), ("service", ~is_medication))
    ]
    shown = sorted((each for each in types if each.patients >= crowd.least), key=lambda t: (-t.read, t.name))
    counts = list(map(_type_count, shown))
    if shown and (rest := sum(each.read for each in types) - sum(each.read for each in shown)):
        counts[0].read, counts[0].with_rarer = counts[0].read + rest, True
    return counts


def _type_count(orders: OrderType) -> TypeCount:
    lost = orders.dropped.total()
    if 2 * lost < orders.read:
        return TypeCount(name=orders.name, read=orders.read, kept="most" if lost else "all")
    reason = min(orders.dropped, key=lambda reason: (-orders.dropped[reason], reason), default=None)
    kept = "some" if lost < orders.read else "none"
    return TypeCount(name=orders.name, read=orders.read, kept=kept, main_reason=reason)
