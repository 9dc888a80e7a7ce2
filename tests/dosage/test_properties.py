"""Whatever goes in comes out meaning the same, or not at all."""

import re

from hypothesis import given, settings
from hypothesis import strategies as st

from fhir_orderset.records import Dosage, dosage_from_cells
from fhir_orderset.result import Line
from orderset_fhir.plans.dosages import dosage_elements
from orderset_fhir.plans.elements import pruned
from orderset_fhir.plans.releases import fitted
from tests.dosage.oracle import FREQUENCIES, RATES, ROUTES, TIMES, UNITS, meaning
from tests.dosage.orders import UCUM, read
from tests.plans.results import line

NUMBERS = st.sampled_from([0.00005, 0.125, 0.5, 1, 2, 2.5, 10, 1000, 1200000])
UNSAFE = re.compile(r"\b(U|IU|QD|QOD|cc|ug|µg)\b|\d\.\d*0\b|(?<!\d)\.\d|\d[a-zA-Z]", re.IGNORECASE)
RELEASES = st.sampled_from(["R4", "R5"])


def record(required=None, **optional):
    return st.fixed_dictionaries(required or {}, optional=optional)


def some(*values):
    return st.lists(st.sampled_from(values), min_size=1, unique=True)


def spelling(table):
    return st.sampled_from([word for words in table.values() for word in words])


@st.composite
def quantities(draw, table=UNITS, values=NUMBERS):
    code = draw(st.sampled_from(list(table)))
    named, coded = {"unit": draw(st.sampled_from(table[code]))}, {"system": UCUM, "code": code}
    return {"value": draw(values)} | draw(st.sampled_from([named, coded, named | coded]))


def amounts(name, table):
    ranges = quantities(table).map(lambda low: {"low": low, "high": low | {"value": 2 * low["value"]}})
    return record({f"{name}Quantity": quantities(table)}) | record({f"{name}Range": ranges})


def joined(*parts):
    return st.tuples(*parts).map(lambda all_: {name: value for part in all_ for name, value in part.items()})


def maybe(part):
    return st.just({}) | part


LENGTHS = quantities(TIMES, st.integers(1, 30))
REPEATS = joined(
    record(
        {"period": st.sampled_from([1, 2, 8, 90, 120]), "periodUnit": st.sampled_from(list(TIMES))},
        frequency=st.integers(1, 4),
        periodMax=st.just(180),
        frequencyMax=st.just(6),
        count=st.integers(1, 9),
        boundsDuration=LENGTHS,
        dayOfWeek=some("mon", "wed", "sat"),
    ),
    record(when=some("MORN", "EVE", "HS", "AC")) | record(timeOfDay=some("08:00:00", "20:30:00")),
)
CODES = record({"text": st.sampled_from(list(FREQUENCIES))})
SOUND = joined(
    record(
        {"doseAndRate": joined(amounts("dose", UNITS), maybe(amounts("rate", RATES))).map(lambda e: [e])},
        route=record({"text": spelling(ROUTES)}),
        timing=record({"repeat": REPEATS}) | record({"code": CODES}),
        maxDosePerPeriod=record({"numerator": quantities(), "denominator": LENGTHS}),
        maxDosePerAdministration=quantities(),
    ),
    record(asNeededBoolean=st.booleans())
    | record({"asNeededCodeableConcept": st.just({"text": "pain"})})
    | record({"asNeededFor": st.just([{"text": "nausea"}])}, asNeeded=st.just(True)),
)
ODD_AMOUNTS = joined(quantities(values=st.sampled_from([-1, 0, 3])), record(comparator=st.just("<")))
ODD_ENTRIES = joined(
    record(doseQuantity=ODD_AMOUNTS)
    | record({"doseRange": record({"high": quantities()}, low=quantities())}),
    record(type=st.just({"coding": [{"code": "calculated"}]})),
)
ODD_REPEATS = record(
    frequency=st.integers(2, 3), countMax=st.just(12), offset=st.just(30), timeOfDay=st.just(["08:00:30"])
)
ODDITIES = st.one_of(
    record({"doseAndRate": st.lists(ODD_ENTRIES, min_size=1, max_size=2)}),
    record({"timing": record({"repeat": joined(maybe(REPEATS), ODD_REPEATS)}, code=CODES)}),
    record({"maxDosePerLifetime": quantities()}),
    record({"sequence": st.integers(1, 3)}),
)


def through(found, release):
    """By way of the result's JSON, as a draft's elements."""
    stored = Line.model_validate_json(line("a", dosage=found).model_dump_json()).dosage
    assert stored == found
    definition = {"resourceType": "ActivityDefinition", "dosage": pruned(dosage_elements(stored, release))}
    fit, lost = fitted(definition, release)
    assert not lost
    return fit["dosage"]


@given(st.lists(SOUND, min_size=1, max_size=3), st.booleans(), RELEASES)
@settings(derandomize=True, deadline=None, max_examples=120)
def test_a_sound_dosage_is_carried_with_its_meaning_and_in_safe_words(steps, in_turn, release):
    steps = [step | {"sequence": 5 * n + 5} if in_turn else step for n, step in enumerate(steps)]
    found = read(*steps)
    assert meaning(through(found, release)) == meaning(steps)
    assert not UNSAFE.search(found.words)


@given(st.lists(joined(SOUND, ODDITIES), min_size=1, max_size=2), RELEASES)
@settings(derandomize=True, deadline=None, max_examples=200)
def test_any_dosage_comes_out_meaning_the_same_or_not_at_all(steps, release):
    found = read(*steps)
    if found is None:
        assert meaning(steps) == [[{}] * len(steps)]
    elif not found.withheld:
        assert [s for stage in meaning(through(found, release)) for s in stage if s] == [
            s for stage in meaning(steps) for s in stage if s
        ]


@given(
    NUMBERS, spelling(UNITS), spelling(ROUTES), st.sampled_from(list(FREQUENCIES)), st.booleans(), st.data()
)
@settings(derandomize=True, deadline=None, max_examples=60)
def test_a_table_s_cells_mean_what_the_same_order_does_in_fhir(value, unit, route, often, needed, data):
    number = data.draw(st.sampled_from([f"{value:.6f}", f"{value:.5E}", f"{value:.5f}".lstrip("0")]))
    cells = data.draw(st.sampled_from([{"dose": number, "unit": unit}, {"dose": f"{number} {unit}"}]))
    found = dosage_from_cells(**cells, route=route, frequency=often + ":PRN" * needed)
    order = {"doseAndRate": [{"doseQuantity": {"value": value, "unit": unit}}], "route": {"text": route}}
    order |= {"timing": {"code": {"text": often}}, "asNeededBoolean": needed}
    assert meaning(through(found, "R4")) == meaning([order])


WORDS = st.lists(
    st.sampled_from(["q", "x", "0", "1", "8", "-", "/", ".", " ", "h", "mg", "prn", "bid", "e9"])
)


@given(
    st.dictionaries(
        st.sampled_from(["dose", "unit", "route", "frequency", "rate", "duration", "maximum"]),
        WORDS.map("".join) | st.text(),
    )
)
@settings(derandomize=True, deadline=None, max_examples=200)
def test_any_cells_give_a_dosage_that_is_already_standard(cells):
    found = dosage_from_cells(**cells) or Dosage()
    assert found.standard() == found
