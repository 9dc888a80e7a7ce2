"""A result's items and sets in the numbers of some other orders."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from fhir_orderset.demand.names import Names
from fhir_orderset.model.order_set import EMPTY, Cue, OrderSet
from fhir_orderset.records import CurrentLine, Item
from fhir_orderset.result import LibrarySet, Line
from fhir_orderset.tracking.followed import defaults


class Numbering:
    """An item is found as a line of a current set is. One that nobody ordered gets a new number."""

    def __init__(self, items: Sequence[Item], lines: Mapping[str, Line]) -> None:
        names, self.count = Names(items), len(items)
        self.of = {item.key: number for number, item in enumerate(items) if item.key in lines}
        taken = set(self.of.values())
        for key in sorted(lines.keys() - self.of.keys()):
            number = names.of_line(CurrentLine(lines[key].display, (key,)))
            if number is None or number in taken:
                number, self.count = self.count, self.count + 1
            self.of[key] = number
            taken.add(number)

    def lines(self, one: LibrarySet | None) -> dict[int, bool]:
        return {self.of[key]: on for key, on in defaults(one).items()}

    def order_set(self, one: LibrarySet | None) -> OrderSet:
        if one is None:
            return EMPTY
        items = tuple(sorted({self.of[key] for key in one.cue.items}))
        return replace(
            OrderSet.of(self.lines(one)),
            cue=Cue(items, min(one.cue.at_least, len(items))),
            span=(one.offered_in[0], one.offered_in[-1]),
        )
