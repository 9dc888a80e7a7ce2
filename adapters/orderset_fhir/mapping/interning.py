"""The containers that keep millions of resources small: each repeated value is held once."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")

Age = tuple[float, int]
"""Of a copy of a resource: its `meta.lastUpdated`, then the number of the export that holds it."""

_MOST_REMEMBERED = 50_000


class Numbering(dict[Key, int]):
    """Gives each new value the next number. Iterating gives the values in that order."""

    def __missing__(self, value: Key) -> int:
        number = self[value] = len(self)
        return number

    def numbers(self, values: Iterable[Key]) -> NDArray[np.int32]:
        return np.fromiter(map(self.__getitem__, values), np.int32)


class Memo(dict[Key, Value]):
    """A function's results. Twice as quick as `lru_cache`, and bounded too, for text that never repeats."""

    def __init__(self, function: Callable[[Key], Value]) -> None:
        self._function = function

    def __missing__(self, key: Key) -> Value:
        if len(self) >= _MOST_REMEMBERED:
            self.clear()
        value = self[key] = self._function(key)
        return value


class Newest(Generic[Key, Value]):
    """One copy of each resource: the newest and, among those as new, one chosen by content alone."""

    def __init__(self) -> None:
        self._copies: dict[Key, tuple[Age, Value]] = {}

    def offer(self, key: Key, version: Age, value: Value) -> None:
        copy = version, value
        held = self._copies.setdefault(key, copy)
        if held != copy and (version, repr(value)) > (held[0], repr(held[1])):
            self._copies[key] = copy

    def merge(self, other: "Newest[Key, Value]") -> None:
        for key, (version, value) in other._copies.items():
            self.offer(key, version, value)

    def discard(self, is_gone: Callable[[Key, Age], bool]) -> None:
        self._copies = {key: copy for key, copy in self._copies.items() if not is_gone(key, copy[0])}

    def get(self, key: Key) -> Value | None:
        held = self._copies.get(key)
        return held[1] if held else None

    def items(self) -> Iterator[tuple[Key, Value]]:
        return ((key, value) for key, (_, value) in self._copies.items())
