"""Lines that stand in for each other, shown as one choice."""

from fhir_orderset.evidence.openers import Openers
from fhir_orderset.model.order_set import OrderSet

SELDOM = 0.1
"""Alternatives are ordered together in at most this share of the openings that need the rarer one."""


def one_choice_groups(order_set: OrderSet, openers: Openers) -> dict[int, str]:
    """For some lines, the class of drugs from which one is chosen. No group has two lines on."""
    facts, demands, lines = openers.study.facts, openers.demands, order_set.lines
    needing = {
        item: set(demands.owners[demands.items == item].tolist())
        for item in lines
        if facts[item].alternatives
        and openers.shown(openers.patients_needing[item])
        and item not in openers.study.allow_together
    }
    groups: dict[str, list[int]] = {}
    for item in sorted(needing, key=lambda item: (-len(needing[item]), item)):
        group = groups.setdefault(facts[item].alternatives or "", [])
        apart = (len(needing[item] & needing[other]) <= SELDOM * len(needing[item]) for other in group)
        if all(apart) and not (lines[item] and any(lines[other] for other in group)):
            group.append(item)
    return {item: name for name, group in groups.items() if len(group) > 1 for item in group}
