import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.fhir_orders.fuzz import assert_read_rightly_or_refused, places
from tests.fhir_orders.resources import (
    LOCAL,
    RXNORM,
    at,
    bundle,
    coded,
    content,
    drug,
    encounter,
    medication,
    ndjson,
    read,
    ref,
    resource,
)

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=120)

# Few values, so that ids, codes and names collide.
ids = st.sampled_from("abcd")
hours = st.sampled_from([-30, -2, 0, 1, 5, 60])
names = st.sampled_from([None, "Saline", "saline", "Heparin"])
metas = st.sampled_from([None, {"lastUpdated": at(0)}])
concepts = st.builds(coded, ids, st.sampled_from([LOCAL, RXNORM, "urn:drug-name"]), names, names)


def refs(resource_type):
    return ids.map(lambda id_: ref(f"{resource_type}/{id_}"))


def maybe(strategy):
    return st.none() | strategy


def listed(strategy):
    return st.lists(strategy, max_size=2)


encounters = st.builds(
    encounter,
    ids,
    st.sampled_from(["IMP", "EMER"]),
    hours,
    maybe(hours),
    st.sampled_from(["ann", "bob"]),
    partOf=st.none() | maybe(refs("Encounter")),
    hospitalization=st.just({}),
    reasonCode=listed(concepts),
    meta=metas,
)
drugs = st.builds(
    drug,
    maybe(st.sampled_from("abcdefghij")),
    maybe(concepts),
    hours,
    medicationReference=refs("Medication"),
    encounter=maybe(refs("Encounter")),
    basedOn=maybe(listed(refs("MedicationRequest") | refs("RequestGroup"))),
    dosageInstruction=listed(st.fixed_dictionaries({"route": concepts})),
    meta=metas,
)
medications = st.builds(
    medication,
    ids,
    maybe(concepts),
    ingredient=listed(st.fixed_dictionaries({"itemReference": refs("Medication")})),
)
group_fields = {
    "instantiatesCanonical": listed(ids),
    "action": listed(st.fixed_dictionaries({"resource": refs("MedicationRequest")})),
}
condition_fields = {"code": concepts, "encounter": refs("Encounter")}
others = st.one_of(
    st.builds(resource, st.just(name), ids, st.fixed_dictionaries(fields))
    for name, fields in (("RequestGroup", group_fields), ("Condition", condition_fields))
)
hospitals = st.tuples(
    st.lists(encounters, min_size=1, max_size=4),
    st.lists(drugs, min_size=2, max_size=10),
    st.lists(medications | others, max_size=6),
).map(lambda lists: [each for some in lists for each in some])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@seeded
@given(hospitals, st.randoms(use_true_random=False))
def test_the_extract_owes_nothing_to_order_repeats_or_packing(folder, resources, random):
    (folder / "plain.ndjson").write_text(ndjson(resources))
    again = resources + [each for each in resources if "id" in each and random.random() < 0.3]
    random.shuffle(again)
    cut = random.randrange(len(again))
    (folder / "packed").mkdir(exist_ok=True)
    (folder / "packed" / "a.json").write_text(json.dumps(bundle(*again[:cut]), indent=1, sort_keys=True))
    (folder / "packed" / "b.ndjson").write_text(ndjson(again[cut:]))
    plain, packed = (read(folder / name, skip_bad_lines=True) for name in ("plain.ndjson", "packed"))
    assert content(plain) == content(packed)
    assert not plain.skipped_lines


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: listed(inner) | st.dictionaries(st.sampled_from(["code", "reference", "coding"]), inner),
    max_leaves=4,
)


@seeded
@given(hospitals, json_values, st.integers(0, 10_000))
def test_any_value_in_any_field_costs_at_most_its_own_line(folder, resources, value, choice):
    resources = json.loads(json.dumps(resources))
    options = list(places(resources))
    container, key = options[choice % len(options)]
    container[key] = value
    (folder / "changed.ndjson").write_text(ndjson(resources), "utf-8")
    extract = read(folder / "changed.ndjson", skip_bad_lines=True)
    assert extract.skipped_lines <= 1 or container is resources


@seeded
@given(hospitals, st.integers(0, 10_000), st.integers(0, 40), st.binary(max_size=4), st.booleans())
def test_damaged_bytes_are_read_rightly_or_refused_with_their_place(
    folder, resources, at_, lost, junk, pretty
):
    data = (json.dumps(bundle(*resources), indent=1) if pretty else ndjson(resources)).encode()
    at_ %= len(data)
    assert_read_rightly_or_refused(folder / "damaged.json", data[:at_] + junk + data[at_ + lost :])


def test_a_seeded_fuzz_run_holds_under_caps_on_time_and_memory():
    command = [sys.executable, "-m", "tests.fhir_orders.fuzz", "200"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr[-3000:]
    assert min(map(int, re.findall(r"\d+", done.stdout))) > 25
