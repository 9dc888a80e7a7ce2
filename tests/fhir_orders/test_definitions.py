import json

import pytest

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Settings
from orderset_fhir.files import FileSource
from tests.fhir_orders.resources import LOCAL, bundle, coded, medication, ndjson, read, ref, resource
from tests.shared_data import shared


def test_current_sets_are_put_together_from_several_files(tmp_path):
    action = [{"precheckBehavior": "yes", "definitionCanonical": "ActivityDefinition/a"}]
    plan = resource("PlanDefinition", "p", {"status": "active", "title": "Asthma", "action": action})
    activity = {"kind": "MedicationRequest", "productReference": ref("Medication/m")}
    for each in plan, resource("ActivityDefinition", "a", activity), medication("m", coded("albuterol")):
        (tmp_path / f"{each['id']}.ndjson").write_text(ndjson([each, each]))
    [current] = FileSource().read_current(str(tmp_path), Settings())
    assert [(line.keys[0], line.on) for line in current.lines] == [(f"{LOCAL}|albuterol", True)]
    assert read(tmp_path).current == [current]


def test_a_published_order_set_is_read_from_its_folder():
    sets = FileSource().read_current(str(shared("published-order-sets/cpg-ckd")), Settings())
    assert any(line.keys for current in sets for line in current.lines)


def listing(*codes):
    return {"system": LOCAL, "concept": [{"code": code} for code in codes]}


def value_set(url="urn:main", **fields):
    return {"resourceType": "ValueSet", "url": url} | fields


def codes_of(folder, document):
    (folder / "v.json").write_text(json.dumps(document, indent=1), "utf-16")
    return [concept.code for concept in FileSource().read_value_set(str(folder / "v.json"))]


def test_a_value_set_is_its_includes_and_imports_less_its_excludes(tmp_path):
    main = value_set(
        compose={"include": [listing("a", "b"), {"valueSet": ["urn:more|1"]}], "exclude": [listing("b", "d")]}
    )
    more = value_set("urn:more", compose={"include": [listing("c", "d")]})
    assert codes_of(tmp_path, bundle(main, more)) == ["a", "c"]


FILTER = {"include": [{"system": LOCAL, "filter": [{"property": "concept", "op": "is-a", "value": "a"}]}]}
TOO_COSTLY = {"url": "http://hl7.org/fhir/StructureDefinition/valueset-toocostly", "valueBoolean": True}
NESTED = [{"display": "Heading", "contains": [{"system": LOCAL, "code": "a", "contains": [{"code": "b"}]}]}]


def test_an_expansion_answers_for_a_filter(tmp_path):
    assert sorted(codes_of(tmp_path, value_set(compose=FILTER, expansion={"contains": NESTED}))) == ["a", "b"]


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (value_set(compose=FILTER), "a filter.*terminology server"),
        (value_set(compose={"include": [{"system": LOCAL}]}), "whole code system.*terminology server"),
        (value_set(compose={"include": [{"valueSet": ["urn:gone"]}]}), "imports urn:gone"),
        (value_set(compose={"include": [{"valueSet": ["urn:main"]}]}), "imports itself"),
        (value_set(expansion={"total": 90, "contains": NESTED}), "one page"),
        (value_set(expansion={"extension": [TOO_COSTLY], "contains": NESTED}), "marked as incomplete"),
        (value_set(compose={"include": "all"}), "compose.include is not as FHIR defines it"),
        (value_set(), "lists no codes"),
        (medication("m"), "holds no ValueSet"),
    ],
)
def test_a_value_set_whose_codes_cannot_all_be_known_is_refused(tmp_path, document, cause):
    with pytest.raises(InputError, match=rf"v\.json.*{cause}"):
        codes_of(tmp_path, document)
