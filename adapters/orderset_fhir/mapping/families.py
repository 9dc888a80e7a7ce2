"""Parent and child orders, which stand for one act of ordering."""

import numpy as np
from numpy.typing import NDArray

from orderset_fhir.mapping.parsed import Columns
from orderset_fhir.mapping.references import find

Mask = NDArray[np.bool_]


class Families:
    """The `basedOn` links from one order to another of its type."""

    def __init__(self, keys: NDArray[np.uint64], bases: Columns, patient: NDArray[np.int32]) -> None:
        self.keys = keys
        links = keys[bases["row"]] != bases["parent"]
        self._child, self._parent_key = bases["row"][links], bases["parent"][links]
        self._parent = find(keys, self._parent_key)
        # An absolute reference may be to another server, where the same id is someone else's order.
        self._parent[bases["absolute"][links] & (patient[self._parent] != patient[self._child])] = -1
        self._is_order = bases["is_order"][links]
        self.in_cycle = np.zeros(len(keys), np.bool_)
        self.in_cycle[self._cycles()] = True

    def _cycles(self) -> NDArray[np.int64]:
        """The orders that are, through others, based on themselves."""
        known = self._parent >= 0
        child, parent = self._child[known], self._parent[known]
        if not np.isin(parent, child).any():
            return np.empty(0, np.int64)
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        graph = coo_array((np.ones(len(child), np.bool_), (child, parent)), (len(self.keys),) * 2)
        _, component = connected_components(graph, connection="strong")
        return np.flatnonzero(np.bincount(component)[component] > 1)

    def children(self, ordered: Mask, legible: Mask) -> Mask:
        """The orders that have a parent to stand for them: one that was ordered, with an item and a time."""
        stood_for = np.zeros(len(self.keys), np.bool_)
        stood_for[self._child[(self._parent >= 0) & (ordered & legible)[self._parent]]] = True
        return stood_for

    def repeats(
        self, ordered: Mask, kept: Mask, alike: list[NDArray[np.int32]], time: NDArray[np.float64]
    ) -> Mask:
        """Where a parent is missing or illegible, its first child stands for those that are `alike`."""
        links = kept[self._child] & np.where(self._parent < 0, self._is_order, ordered[self._parent])
        child = self._child[links]
        family = [self._parent_key[links], *(column[child] for column in alike)]
        order = np.lexsort([self.keys[child], time[child], *family])
        child = child[order]
        same = np.logical_and.reduce([column[order][1:] == column[order][:-1] for column in family])
        later = np.zeros(len(self.keys), np.bool_)
        later[child[1:][same & (child[1:] != child[:-1])]] = True
        return later
