"""A simulated hospital in memory, and its library damaged on purpose."""

from dataclasses import replace

import numpy as np

from fhir_orderset.records import CurrentLine, CurrentSet, Extract
from fhir_orderset.ward import Ward, WardSet


def extract_of(ward: Ward, sets: list[WardSet] | None = None) -> Extract:
    """With `sets` in the place of its own library."""
    current = [
        CurrentSet(
            one.url,
            one.title,
            tuple(
                CurrentLine(item.name, (item.key,), line.on, item.kind, line.required, ("one",) * line.one_of)
                for line in one.lines
                for item in [ward.items[line.item]]
            ),
        )
        for one in (ward.sets if sets is None else sets)
    ]
    names = [one.url for one in ward.sets]
    return Extract(
        ward.stays,
        ward.items,
        ward.orders,
        len(ward.orders),
        set_names=names,
        dosages=ward.dosages,
        current=current,
        simulated=True,
    )


def damaged(sets: list[WardSet], times: int, seed: int) -> tuple[list[WardSet], int]:
    """With the count of damaged lines. Each time drops a set, clones one, and drops and flips five lines."""
    random, sets = np.random.default_rng(seed), list(sets)
    dropped = [sets.pop(random.integers(len(sets))) for _ in range(times)]
    count = sum(len(one.lines) for one in dropped)
    places = [
        (n, line) for n, one in enumerate(sets) for line in one.lines if not line.required and not line.one_of
    ]
    for turn, place in enumerate(random.choice(len(places), 10 * times, replace=False)):
        number, line = places[place]
        others = [other for other in sets[number].lines if other != line]
        sets[number] = replace(sets[number], lines=(*others, *[replace(line, on=not line.on)] * (turn % 2)))
    clones = [
        replace(sets[n], title=f"{sets[n].title}, copy")
        for n in random.choice(len(sets), times, replace=False)
    ]
    return sets + clones, count + 10 * times + len(clones)
