import json
import re
from collections import Counter
from pathlib import Path

import pytest
from fhir.resources.R4B import get_fhir_model_class

from fhir_orderset.plugins import source_for, ward_writer
from fhir_orderset.records import ABSENT
from fhir_orderset.settings import Settings
from fhir_orderset.ward import simulate


@pytest.fixture(scope="module")
def ward():
    return simulate(40, services=5, items=220)


@pytest.fixture(scope="module")
def written(ward, tmp_path_factory):
    return {form: ward_writer(form)(ward, tmp_path_factory.mktemp(form)) for form in ("fhir", "csv")}


@pytest.fixture(scope="module")
def resources(written):
    lines = (line for path in sorted(written["fhir"].iterdir()) for line in path.read_bytes().splitlines())
    return list(map(json.loads, lines))


def read(path):
    return source_for(str(path)).read(str(path), Settings(), Path())


def described(source, set_names):
    o = source.orders
    """Every order of a ward or an extract, in terms that do not depend on how things are numbered."""
    stays = [(s.admitted, s.services[0].label, frozenset(d.code for d in s.diagnoses)) for s in source.stays]
    return Counter(
        (
            stays[stay],
            (source.items[item].key, source.items[item].display, source.items[item].kind),
            seconds,
            named != ABSENT and set_names[named].partition("|")[0],
            dosage != ABSENT and source.dosages[dosage].standard(),
        )
        for stay, item, seconds, named, dosage in zip(
            o.stay, o.item, o.seconds, o.order_set, o.dosage, strict=True
        )
    )


@pytest.mark.parametrize(("form", "name"), [("fhir", "url"), ("csv", "title")])
def test_either_form_reads_back_as_the_ward(ward, written, form, name):
    extract = read(written[form])
    assert extract.simulated
    assert not extract.dropped
    assert len({stay.patient for stay in extract.stays}) == len({stay.patient for stay in ward.stays})
    assert described(extract, extract.set_names) == described(ward, [getattr(s, name) for s in ward.sets])


def test_both_forms_hold_the_same_current_sets(ward, written):
    table = str(written["csv"].with_name("current-sets.csv"))
    expected = {
        current.title: {((ward.items[x.item].key,), x.on, x.required, x.one_of) for x in current.lines}
        | ({((), False, False, False)} if current.advice else set())
        for current in ward.sets
    }
    for sets in (read(written["fhir"]).current, source_for(table).read_current(table, Settings())):
        found = {s.title: {(x.keys[:1], x.on, x.required, bool(x.choices)) for x in s.lines} for s in sets}
        assert found == expected


@pytest.mark.parametrize("form", ["fhir", "csv"])
def test_the_seed_alone_decides_the_bytes(tmp_path, form):
    def files(folder, seed):
        ward_writer(form)(simulate(10, seed), tmp_path / folder)
        return {path.name: path.read_bytes() for path in (tmp_path / folder).iterdir()}

    assert files("a", 1) == files("b", 1) != files("c", 2)


def test_every_resource_is_valid_marked_as_test_data_and_refers_to_what_exists(resources):
    names = {f"{resource['resourceType']}/{resource['id']}" for resource in resources}
    assert len(names) == len(resources)
    assert set(re.findall(r'"reference": "(.*?)"', json.dumps(resources))) <= names
    for resource in resources:
        get_fhir_model_class(resource["resourceType"]).model_validate(resource)
        assert re.fullmatch(r"[a-z][a-z0-9-]{0,63}", resource["id"])
        assert resource["meta"]["security"][0]["code"] == "HTEST"


def test_hapi_finds_no_error_in_any_shape_of_resource(resources, hapi):
    shapes = {
        (resource["resourceType"], *resource, str(resource.get("action"))[:25]): resource
        for resource in resources
    }
    assert [error for resource in shapes.values() for error in hapi.validation_errors(resource)] == []
