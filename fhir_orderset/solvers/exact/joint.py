"""The best lines for several sets at once, given who opens each. Items are then independent."""

from typing import NamedTuple

import numpy as np

from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.runtime.compiling import kernel
from fhir_orderset.solvers.exact.allowance import Allowance, SpentError
from fhir_orderset.solvers.exact.pairs import OFF, ON, Ints, Pairs

MOST_SETS = 62
MOST_WAYS = 100_000


class Ways(NamedTuple):
    """Each item's ways of being listed, in rows by item: the sets where it is on and off, as bits."""

    starts: Ints
    on: Ints
    off: Ints
    saving: Ints


@kernel
def _fill(pairs: Pairs, by_item: Ints, opened: Ints, sizes: Ints, prices: Ints, ways: Ways) -> int:
    """Returns the work done, or -1 if the ways do not fit. A pair counts for its price while another
    set might still serve it."""
    count = end = work = 0
    needers = np.empty(len(sizes), np.int64)
    for item in range(len(pairs.names)):
        begin, first = end, count
        for number in range(len(sizes)):
            needers[number] = 0
        while end < len(by_item) and pairs.item[by_item[end]] == item:
            for number in range(len(sizes)):
                needers[number] += opened[pairs.demand[by_item[end]]] >> number & 1
            end += 1
        ways.on[count] = ways.off[count] = ways.saving[count] = 0
        count += 1
        for number in range(len(sizes)):
            without = count
            for default in range(2):
                missed = (sizes[number] - needers[number]) * pairs.miss[default]
                # A line that does not pay alone does not pay beside others.
                if pairs.allowed[default, item] and needers[number] * pairs.gain[default] > missed:
                    if count + without - first + len(pairs.names) > len(ways.on):
                        return -1
                    for way in range(first, without):
                        ways.on[count] = ways.on[way] | (default == ON) << number
                        ways.off[count] = ways.off[way] | (default == OFF) << number
                        ways.saving[count] = ways.saving[way] - missed
                        count += 1
        for way in range(first, count):
            for pair in by_item[begin:end]:
                on, off = (
                    ways.on[way] & opened[pairs.demand[pair]],
                    ways.off[way] & opened[pairs.demand[pair]],
                )
                saved = max(pairs.gain[ON] if on else 0, pairs.gain[OFF] if off else 0)
                copies = on & (on - 1)
                while copies:
                    saved, copies = saved - pairs.duplicate, copies & (copies - 1)
                if prices[pair] and not (on and pairs.overlap[ON]):
                    saved = max(saved, prices[pair])
                ways.saving[way] += saved
        ways.starts[item + 1] = count
        work += (count - first + 1) * (end - begin)
    return work


class Joint:
    """A group is the demands that open one set."""

    def __init__(self, pairs: Pairs) -> None:
        self._pairs, self._by_item = pairs, np.argsort(pairs.item, kind="stable")
        room = MOST_WAYS + len(pairs.names)
        self._ways = Ways(np.zeros(len(pairs.names) + 1, np.int64), *np.zeros((3, room), np.int64))
        self._no_prices = np.zeros(len(pairs.item), np.int64)

    def reach(self, groups: list[Ints], prices: Ints, allowance: Allowance) -> int:
        """The most that these groups and any further ones save, less what the further columns earn."""
        opened = np.zeros(len(self._pairs.starts) - 1, np.int64)
        for number, group in enumerate(groups):
            opened[group] |= 1 << number
        sizes, ways = np.array([len(group) for group in groups], np.int64), self._ways
        work = _fill(self._pairs, self._by_item, opened, sizes, prices, ways)
        if work < 0 or len(groups) > MOST_SETS:
            raise SpentError
        allowance.spend(work + 4000)
        return int(self._best_by_item().sum() - sizes.sum() * self._pairs.open_set)

    def best(self, groups: list[Ints], above: int, allowance: Allowance) -> tuple[int, list[OrderSet]] | None:
        """The best sets for these groups and their saving, if it is above `above`."""
        most = self.reach(groups, self._no_prices, allowance)
        if most <= above:
            return None
        ways, limit, best = self._ways, self._pairs.max_lines, self._best_by_item()
        counted = range(len(groups) if limit < len(best) else 0)
        # By the number of lines in each set so far: the most that can still be saved, and the ways taken.
        states: dict[tuple[int, ...], tuple[int, tuple[int, ...]]] = {(0,) * len(counted): (most, ())}
        for item in np.flatnonzero(np.diff(ways.starts) > 1).tolist():
            earlier, states = states, {}
            for way in range(ways.starts[item], ways.starts[item + 1]):
                listed, lost = int(ways.on[way] | ways.off[way]), int(best[item] - ways.saving[way])
                for lengths, (saving, taken) in earlier.items():
                    longer = tuple(lengths[number] + (listed >> number & 1) for number in counted)
                    if max(longer, default=0) <= limit and saving - lost > states.get(longer, (above,))[0]:
                        states[longer] = saving - lost, (*taken, way)
                allowance.spend(200 * len(earlier))
        if not states:
            return None
        most, taken = max(states.values())
        items = self._pairs.names[np.diff(ways.starts) > 1]
        on, off = ways.on[list(taken)], ways.off[list(taken)]

        def listed_in(number: int, bits: Ints) -> tuple[int, ...]:
            return tuple(items[bits >> number & 1 == 1].tolist())

        return most, [OrderSet(listed_in(n, on), listed_in(n, off)) for n in range(len(groups))]

    def _best_by_item(self) -> Ints:
        return np.maximum.reduceat(self._ways.saving[: self._ways.starts[-1]], self._ways.starts[:-1])
