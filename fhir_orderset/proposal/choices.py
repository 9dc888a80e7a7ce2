"""Lines that stand in for each other, shown as one choice."""

from collections import Counter

from fhir_orderset.evidence.openers import Openers
from fhir_orderset.model.order_set import OrderSet

SELDOM = 0.1
"""Alternatives are ordered together in at most this share of the openings that need the rarer one."""


def one_choice_groups(order_set: OrderSet, openers: Openers) -> dict[int, str]:
    """For some lines, the drug or the class of drugs from which one is chosen. No group has two lines on."""
    facts, demands, lines = openers.study.facts, openers.demands, order_set.lines
    needing = {
        item: set(demands.owners[demands.items == item].tolist())
        for item in lines
        if facts[item].known
        and facts[item].ingredients
        and openers.shown(openers.patients_needing[item])
        and item not in openers.study.allow_together
    }

    def shared(group: list[int]) -> str | None:
        first, *others = (facts[item] for item in group)
        if all((other.ingredients, other.classes) == (first.ingredients, first.classes) for other in others):
            return "-".join(first.ingredients)
        return first.alternatives if all(o.alternatives == first.alternatives for o in others) else None

    def admits(group: list[int], item: int) -> bool:
        apart = (len(needing[item] & needing[other]) <= SELDOM * len(needing[item]) for other in group)
        return bool(shared([*group, item])) and all(apart) and sum(lines[i] for i in (*group, item)) <= 1

    groups: list[list[int]] = []
    for item in sorted(needing, key=lambda item: (-len(needing[item]), item)):
        if group := next((group for group in groups if admits(group, item)), None):
            group.append(item)
        else:
            groups.append([item])
    names: dict[int, str] = {}
    seen: Counter[str] = Counter()
    for group in groups:
        if len(group) > 1 and (name := shared(group)):
            seen[name] += 1
            names |= dict.fromkeys(group, name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names
