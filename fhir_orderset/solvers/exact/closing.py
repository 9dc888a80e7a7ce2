"""Closing the gap that the prices leave, by trying every combination of the columns within it."""

from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.solvers.exact.allowance import Allowance, SpentError
from fhir_orderset.solvers.exact.joint import Joint
from fhir_orderset.solvers.exact.pairs import Ints, Pairs
from fhir_orderset.solvers.exact.tree import Trees

MOST_GROUPS = 20_000


class Closing:
    """Needs trees whose ceilings are proven. Keeps the best sets that it meets."""

    def __init__(self, pairs: Pairs, trees: Trees) -> None:
        self._pairs, self._prices, self._ceiling = pairs, trees.prices, int(trees.ceilings.max())
        self._joint = Joint(pairs)
        self._groups: list[tuple[int, Ints]] = []
        self._above = 0
        self.saving = 0
        self.sets: list[OrderSet] = []

    def most_saving(self, aim: int, allowance: Allowance) -> int:
        """The optimum if it is above `aim`, and otherwise `aim`, which is then a proven bound."""
        pairs, paid = self._pairs, int(self._prices.sum())
        self._above = aim + pairs.unit - 1
        # With all other columns at the ceiling, each must still earn this much.
        trees = Trees(pairs, self._prices, self._above - paid - (pairs.max_sets - 1) * self._ceiling)
        found: dict[bytes, tuple[int, Ints]] = {}
        for group, earned in trees.search(allowance, 0.5):
            if group.tobytes() not in found or earned > found[group.tobytes()][0]:
                found[group.tobytes()] = earned, group
            if len(found) > MOST_GROUPS:
                break
        if trees.open_sizes:
            raise SpentError
        self._groups = sorted(found.values(), key=lambda column: -column[0])
        self._extend([], 0, paid, allowance)
        return max(aim, self.saving)

    def _extend(self, chosen: list[Ints], first: int, reach: int, allowance: Allowance) -> None:
        """The chosen groups and further ones save at most `reach` and what the further ones earn."""
        further = self._pairs.max_sets - len(chosen) - 1
        # Two sets with the same openers are better as one, unless that one is too long.
        may_repeat = self._pairs.max_lines < len(self._pairs.names)
        for place in range(first, len(self._groups)):
            earned, group = self._groups[place]
            if reach + earned + further * max(earned, 0) <= self._above:
                return
            groups = [*chosen, group]
            with_it = min(reach + earned, self._joint.reach(groups, self._prices, allowance))
            if with_it > self._above and (best := self._joint.best(groups, self._above, allowance)):
                self.saving, self.sets = best
                self._above = self.saving + self._pairs.unit - 1
            if further:
                self._extend(groups, place + (not may_repeat), with_it, allowance)
