"""The safe defaults: what the formulary says of each item, as rules on lines."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from fhir_orderset.formulary import Facts
from fhir_orderset.model.rules import LineRules


def with_safe_defaults(
    rules: LineRules[int], facts: Sequence[Facts], allow_on: Collection[int], allow_together: Collection[int]
) -> LineRules[int]:
    cautioned = frozenset(
        item for item, known in enumerate(facts) if known.high_alert and item not in allow_on
    )
    groups: defaultdict[str, set[int]] = defaultdict(set)
    for item, known in enumerate(facts):
        for label in () if item in allow_together else known.doubles:
            groups[label].add(item)
    doubles = sorted({tuple(sorted(group)) for group in groups.values() if len(group) > 1})
    return replace(rules, cautioned=cautioned, doubles=tuple(map(frozenset, doubles)))
