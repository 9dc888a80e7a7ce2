"""Recognising a set that changed a little, so that it keeps its id and its decisions."""

from collections.abc import Hashable, Mapping
from collections.abc import Set as AbstractSet
from typing import TypeVar

Old = TypeVar("Old", bound=Hashable)
New = TypeVar("New", bound=Hashable)

LEAST_SIMILARITY = 0.4


def successors(old: Mapping[Old, AbstractSet[str]], new: Mapping[New, AbstractSet[str]]) -> dict[New, Old]:
    """Pair sets one to one by the Jaccard similarity of their items, the most similar first.

    Ties go to the sets that come first in the mappings.
    """
    similar = [
        (len(before & after) / max(len(before | after), 1), old_key, new_key)
        for old_key, before in old.items()
        for new_key, after in new.items()
    ]
    pairs: dict[New, Old] = {}
    for similarity, old_key, new_key in sorted(similar, key=lambda pair: -pair[0]):
        if similarity >= LEAST_SIMILARITY and new_key not in pairs and old_key not in pairs.values():
            pairs[new_key] = old_key
    return pairs
