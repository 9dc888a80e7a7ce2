"""Parent and child orders, which stand for one act of ordering, and the groups that hold orders."""

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.records import ABSENT
from orderset_fhir.mapping.groups import Group
from orderset_fhir.mapping.interning import Newest
from orderset_fhir.mapping.parsed import Columns
from orderset_fhir.mapping.references import find

Mask = NDArray[np.bool_]


class Families:
    """The `basedOn` links from one order to another of its type."""

    def __init__(self, keys: NDArray[np.uint64], bases: Columns) -> None:
        self._keys = keys
        links = keys[bases["row"]] != bases["parent"]
        self._child, self._parent_key = bases["row"][links], bases["parent"][links]
        self._parent = find(keys, self._parent_key)
        self._is_order = bases["is_order"][links]

    def cycles(self) -> NDArray[np.int64]:
        """The orders that are, through others, based on themselves."""
        known = self._parent >= 0
        child, parent = self._child[known], self._parent[known]
        if not np.isin(parent, child).any():
            return np.empty(0, np.int64)
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        graph = coo_array((np.ones(len(child), np.bool_), (child, parent)), (len(self._keys),) * 2)
        _, component = connected_components(graph, connection="strong")
        return np.flatnonzero(np.bincount(component)[component] > 1)

    def children(self, ordered: Mask, legible: Mask) -> Mask:
        """The orders that have a parent to stand for them: one that was ordered, with an item and a time."""
        stood_for = np.zeros(len(self._keys), np.bool_)
        stood_for[self._child[(self._parent >= 0) & (ordered & legible)[self._parent]]] = True
        return stood_for

    def repeats(
        self, ordered: Mask, kept: Mask, alike: list[NDArray[np.int32]], time: NDArray[np.float64]
    ) -> Mask:
        """Where a parent is missing or illegible, its first child stands for those that are `alike`."""
        links = kept[self._child] & np.where(self._parent < 0, self._is_order, ordered[self._parent])
        child = self._child[links]
        family = [self._parent_key[links], *(column[child] for column in alike)]
        order = np.lexsort([self._keys[child], time[child], *family])
        child = child[order]
        same = np.logical_and.reduce([column[order][1:] == column[order][:-1] for column in family])
        later = np.zeros(len(self._keys), np.bool_)
        later[child[1:][same & (child[1:] != child[:-1])]] = True
        return later


def name_sets(
    own_names: list[str], orders: Columns, bases: Columns, groups: Newest[int, Group]
) -> tuple[list[str], NDArray[np.int32]]:
    """The names of sets, and each order's: its own, else that of a group that it lists or is listed by."""
    named = sorted((group.order_set, key, group.members) for key, group in groups.items() if group.order_set)
    names = sorted({name for name, _, _ in named}.union(own_names) - {""})
    numbers = {name: number for number, name in enumerate(names)} | {"": ABSENT}
    order_set = np.array([numbers[name] for name in own_names], np.int32)[orders["order_status"]]
    if not named:
        return names, order_set
    group_set = np.array([numbers[name] for name, _, _ in named], np.int32)

    members = np.frombuffer(b"".join(members for _, _, members in named), np.uint64)
    member_set = np.repeat(group_set, [len(members) // 8 for _, _, members in named])
    rows = np.flatnonzero(order_set == ABSENT)
    listed = find(members, orders["key"][rows])
    order_set[rows[listed >= 0]] = member_set[listed[listed >= 0]]

    group = find(np.array([key for _, key, _ in named], np.uint64), bases["parent"])
    links = (group >= 0) & (order_set[bases["row"]] == ABSENT)
    # The greatest wins where an order lists several, which no order of reading can change.
    np.maximum.at(order_set, bases["row"][links], group_set[group[links]])
    return names, order_set
