"""Small random cases, with coefficients in any order and demands that span several machine words."""

from dataclasses import replace

from hypothesis import strategies as st

from fhir_orderset.model.demands import Demands
from fhir_orderset.model.order_set import Cue, OrderSet
from fhir_orderset.profiles import PROFILES, Costs

any_costs = st.one_of(
    st.sampled_from([profile.scaled() for profile in PROFILES.values()]),
    st.builds(Costs, st.integers(1, 12), *[st.integers(0, 6)] * 6, st.just(1)),
)


@st.composite
def cases(draw, widths=(4, 8, 14, 140), most_sets=6):
    n_items = draw(st.sampled_from(widths))
    random = draw(st.randoms(use_true_random=True))

    def some_items(share):
        return random.sample(range(n_items), max(1, int(n_items * share * random.random())))

    rows = [some_items(1.0) for _ in range(draw(st.integers(1, 5)))]
    sets = [
        OrderSet.of({i: random.random() < 0.7 for i in some_items(0.7)}, random.choice([None, None, 0, 1]))
        for _ in range(draw(st.integers(0, most_sets)))
    ]
    for number, one in enumerate(sets):
        cue = sorted(random.sample(sorted(one.lines), random.randint(1, min(3, len(one.lines)))))
        span = random.choice([(), (), (0, 0), (1, 1)]) if one.interval is None else ()
        sets[number] = replace(one, cue=Cue(tuple(cue), random.randint(1, len(cue))), span=span)
    demands = Demands.of(rows, interval=[random.randrange(2) for _ in rows], n_items=n_items)
    return demands, sets, draw(any_costs)
