"""Finding items by what people call them: a key, a bare code or a name."""

import re
from collections import defaultdict
from collections.abc import Sequence

from fhir_orderset.records import CurrentLine, Item, fold


class Names:
    def __init__(self, items: Sequence[Item]) -> None:
        self._bearers: defaultdict[str, set[int]] = defaultdict(set)
        """Several items have one key where they are formulations that share a code."""
        for number, item in enumerate(items):
            for key in (item.key, *item.aliases):
                self._bearers[key].add(number)
        self._keys = {key: min(numbers) for key, numbers in self._bearers.items() if len(numbers) == 1}
        self._keys |= {item.key: number for number, item in enumerate(items)}
        self._codes: defaultdict[str, set[int]] = defaultdict(set)
        self._names: defaultdict[str, set[int]] = defaultdict(set)
        for key, numbers in self._bearers.items():
            self._codes[fold(key.split("|", 1)[-1])] |= numbers
        for number, item in enumerate(items):
            self._names[fold(item.name)].add(number)

    def of_rule(self, rule: str) -> set[int]:
        """Every item whose key, code or name fits. Case does not count, and `*` stands for any text."""
        pattern = re.compile(".*".join(map(re.escape, fold(rule).split("*"))))
        found = {n for key, numbers in self._bearers.items() if pattern.fullmatch(fold(key)) for n in numbers}
        for names in (self._codes, self._names):
            found.update(*(numbers for name, numbers in names.items() if pattern.fullmatch(name)))
        return found

    def of_line(self, line: CurrentLine) -> int | None:
        """By key; else by a code that one side gives with no system, or by name, if just one item has it."""
        for key in line.keys:
            if key in self._keys:
                return self._keys[key]
        guesses = [
            {self._keys[code]} if system and code in self._keys else self._codes.get(fold(key), set())
            for key in line.keys
            for system, _, code in [key.partition("|")]
        ]
        guesses.append(self._names.get(fold(line.display), set()))
        return next((min(numbers) for numbers in guesses if len(numbers) == 1), None)


def item_from_key(key: str, display: str, like: Item | CurrentLine) -> Item:
    """An item that is known only from a rule or from a line of a current set."""
    system, bar, code = key.partition("|")
    if bar:
        return Item(code, system, display, like.kind)
    return Item(key, None, display, like.kind, coded=fold(key) != fold(display))
