"""The orders of every stay: bursts on set occasions, then repeats and one-off items."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.records import ABSENT, Concept, Orders
from fhir_orderset.ward.catalogue import Catalogue
from fhir_orderset.ward.census import Census
from fhir_orderset.ward.occasions import Occasion
from fhir_orderset.ward.records import HOUR, WardSet

OPENS_THE_SET = 0.85
"""The chance that a clinician uses the current set on its occasion."""
OVERLOOKS_A_LINE = 0.03
SIGNS_AS_A_GROUP = 0.15
UNUSUAL_DOSAGE = 0.15
REPEATED = 0.65
"""The share of the orders outside occasions that repeat an earlier one."""
SECONDS_IN_A_BURST = 150

_ORDER = np.dtype([(name, np.int32) for name in ("stay", "item", "seconds", "set", "dosage", "group")])
Table = NDArray[np.void]


class Ordering:
    def __init__(self, census: Census, catalogue: Catalogue, random: np.random.Generator) -> None:
        self._census = census
        self._catalogue = catalogue
        self._random = random
        self._bursts = 0

    def orders(
        self, occasions: Sequence[Occasion], sets: Sequence[WardSet], total: int
    ) -> tuple[Orders, NDArray[np.int32]]:
        """Exactly `total` orders by stay and time, and the group through which each names its set."""
        numbers = {current.title: number for number, current in enumerate(sets)}
        table = np.concatenate(
            [
                bursts
                for occasion in occasions
                for bursts in self._on_occasion(occasion, sets, numbers.get(occasion.order_set, ABSENT))
            ]
        )
        if len(table) > total:
            table = table[self._random.permutation(len(table))[:total]]
        table = np.concatenate([table, self._extras(table, total - len(table), occasions)])
        order = np.lexsort((table["seconds"], table["stay"]))
        stay, item, seconds, named, dosage, group = (table[name][order] for name in _ORDER.names or ())
        return Orders(stay, item, seconds.astype(np.float64), named, dosage), group

    def _on_occasion(self, occasion: Occasion, sets: Sequence[WardSet], current: int) -> Iterator[Table]:
        random, discharged = self._random, self._census.courses.discharged
        items = np.array([self._catalogue.index[code] for code in occasion.chances])
        dosages = np.array([occasion.dosage(code, self._catalogue) for code in occasion.chances])
        listed = np.isin(items, [line.item for line in sets[current].lines] if current != ABSENT else [])
        concerned = np.flatnonzero(self._census.traits[occasion.who])
        for low, high in occasion.hours:
            starts = random.uniform(low, high, len(concerned)) * HOUR
            starts += discharged[concerned] * occasion.before_discharge
            happens = random.random(len(concerned)) < occasion.share
            happens &= starts + SECONDS_IN_A_BURST < discharged[concerned]
            stays, starts = concerned[happens], starts[happens]
            burst, line = np.nonzero(self._needs(occasion, len(stays)))
            opened, grouped = random.random((2, len(stays))) < [[OPENS_THE_SET], [SIGNS_AS_A_GROUP]]
            named = opened[burst] & listed[line] & (random.random(len(line)) >= OVERLOOKS_A_LINE)
            table = self._table(stays[burst], items[line], starts[burst], dosages[line])
            table["set"][named] = current
            table["group"] = np.where(named & grouped[burst], self._bursts + burst, ABSENT)
            self._bursts += len(stays)
            yield table

    def _needs(self, occasion: Occasion, bursts: int) -> NDArray[np.bool_]:
        needs = self._random.random((bursts, len(occasion.needs))) < list(occasion.needs.values())
        if not occasion.one_of:
            return needs
        return np.hstack([needs, self._random.multinomial(1, list(occasion.one_of.values()), bursts) > 0])

    def _extras(self, placed: Table, count: int, occasions: Sequence[Occasion]) -> Table:
        """Each follows an order already placed: it repeats that order, or is a one-off beside or after it."""
        random = self._random
        after = placed[random.integers(len(placed), size=count)]
        once = [n for n, dosage in enumerate(self._catalogue.dosages) if dosage.frequency == Concept("once")]
        repeat = ~np.isin(after["dosage"], once) & (random.random(count) < REPEATED)
        weights = self._one_off_weights(occasions)
        items = np.where(repeat, after["item"], random.choice(len(weights), count, p=weights))
        dosages = np.where(repeat, after["dosage"], np.array(self._catalogue.usual)[items])
        later = random.uniform(1, 20, count) * HOUR * (repeat | (random.random(count) < 0.5))
        last = self._census.courses.discharged[after["stay"]] - SECONDS_IN_A_BURST
        starts = np.where(after["seconds"] + later < last, after["seconds"] + later, after["seconds"])
        return self._table(after["stay"], items, np.minimum(starts, last), dosages)

    def _one_off_weights(self, occasions: Sequence[Occasion]) -> NDArray[np.float64]:
        """They fall with an item's rank in its section. An item that is usual somewhere is seldom one."""
        usual = {code for occasion in occasions for code, chance in occasion.chances.items() if chance >= 0.3}
        ranks = dict.fromkeys(self._catalogue.sections, 4)
        weights = []
        for item, section in zip(self._catalogue.items, self._catalogue.sections, strict=True):
            ranks[section] += item.code not in usual
            weights.append(1e-4 if item.code in usual else max(ranks[section] ** -2.2, 1e-4))
        return np.array(weights, np.float64) / float(sum(weights))

    def _table(
        self,
        stays: NDArray[np.integer],
        items: NDArray[np.integer],
        starts: NDArray[np.float64],
        dosages: NDArray[np.integer],
    ) -> Table:
        table = np.empty(len(stays), _ORDER)
        table["stay"], table["item"], table["set"], table["group"] = stays, items, ABSENT, ABSENT
        table["seconds"] = starts + self._random.integers(SECONDS_IN_A_BURST, size=len(stays))
        unusual = self._random.random(len(stays)) < UNUSUAL_DOSAGE
        table["dosage"] = np.where(unusual, np.array(self._catalogue.unusual)[items], dosages)
        return table
