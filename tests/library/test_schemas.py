"""The shipped schemas are those of the models, and fit what is written now and what was written before."""

import json
from importlib.resources import files
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

import fhir_orderset
from fhir_orderset.decisions.carried import under_review
from fhir_orderset.plugins import ward_writer
from fhir_orderset.result import Decisions
from fhir_orderset.review.decision_file import read_decisions
from fhir_orderset.ward import simulate
from tests.schemas import MODELS, schema_of

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "formats" / "1"
REGENERATE = "A model has changed. Run `python -m tests.schemas`, and commit fhir_orderset/schemas/."


def shipped(name):
    return json.loads((files("fhir_orderset") / "schemas" / f"{name}.schema.json").read_bytes())


def faults(name, content):
    errors = Draft202012Validator(shipped(name)).iter_errors(json.loads(content))
    return [f"{error.json_path}: {error.message[:200]}" for error in errors]


@pytest.mark.parametrize("name", MODELS)
def test_the_shipped_schema_is_current(name):
    is_current = shipped(name) == schema_of(name)
    assert is_current, REGENERATE
    Draft202012Validator.check_schema(shipped(name))


def test_fields_are_described_by_their_docstrings():
    definitions = schema_of("result")["$defs"]
    for model in ("Line", "AuditedLine"):
        assert definitions[model]["properties"]["saving"]["description"].startswith("The workload that")
    assert "2.5 mg" in definitions["Dosage"]["properties"]["dose"]["description"]


@pytest.mark.parametrize("sample", ["result.json", "compared/compare.json", "decisions.json"])
def test_the_files_of_format_1_fit(sample):
    assert faults(Path(sample).stem, (FORMAT_1 / sample).read_bytes()) == []


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    return ward_writer("fhir")(simulate(stays=24, orders_per_stay=30), tmp_path_factory.mktemp("ward"))


@pytest.mark.parametrize(
    "options", [{"revise": 2}, {"demand": "sittings", "validate": "off"}, {"plan": 10, "validate": "off"}]
)
def test_a_run_s_result_and_the_decisions_on_it_fit(ward, tmp_path, options):
    result = fhir_orderset.run(ward, tmp_path, fhir_orderset.load_settings(sets=2, **options))
    assert result.cohorts[0].plan.steps if "plan" in options else result.cohorts[0].sets
    assert faults("result", (tmp_path / "result.json").read_bytes()) == [], REGENERATE
    assert faults("decisions", Decisions(sets=under_review(result)).model_dump_json()) == []


def test_a_comparison_fits(ward, tmp_path):
    settings = fhir_orderset.load_settings(sets=1, validate="off")
    fhir_orderset.compare(ward, tmp_path, settings, workloads=["clicks"], methods=["search"], set_counts=[1])
    assert faults("compare", (tmp_path / "compare.json").read_bytes()) == [], REGENERATE


@pytest.mark.parametrize(
    ("right", "wrong"),
    [('"format": 1', '"format": 2'), ('"verdict"', '"verdikt"'), ('"reject"', '"no"'), ('"sets"', '"set"')],
)
def test_the_schema_refuses_the_decision_files_that_the_reader_refuses(tmp_path, right, wrong):
    path = tmp_path / "decisions.json"
    path.write_text((FORMAT_1 / path.name).read_text().replace(right, wrong))
    assert faults("decisions", path.read_bytes())
    with pytest.raises(fhir_orderset.InputError):
        read_decisions(path)
