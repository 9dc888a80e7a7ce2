"""`python -m tests.schemas` writes the JSON Schemas in fhir_orderset/schemas/ from the models."""

import ast
import inspect
import json
from itertools import pairwise
from pathlib import Path

from pydantic.json_schema import GenerateJsonSchema

import fhir_orderset.result
from fhir_orderset.jobs.compare import Comparison
from fhir_orderset.result import Decisions, FollowUp, Result

FOLDER = Path(__file__).parents[1] / "fhir_orderset" / "schemas"
MODELS = {"result": Result, "compare": Comparison, "decisions": Decisions, "follow-up": FollowUp}


class _Described(GenerateJsonSchema):
    """Describes each field by the docstring under it, in models and in plain dataclasses alike."""

    def model_schema(self, schema):
        return _with_docstrings(super().model_schema(schema), schema["cls"])

    def dataclass_schema(self, schema):
        return _with_docstrings(super().dataclass_schema(schema), schema["cls"])

    def field_title_should_be_set(self, schema):
        return False


def _with_docstrings(schema, cls):
    for parent in reversed(
        [parent for parent in cls.__mro__ if parent.__module__.startswith("fhir_orderset")]
    ):
        for field, after in pairwise(ast.parse(inspect.getsource(parent)).body[0].body):
            is_documented = isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
            if is_documented and field.target.id in schema["properties"]:
                schema["properties"][field.target.id]["description"] = " ".join(after.value.value.split())
    return schema


def schema_of(name):
    schema = MODELS[name].model_json_schema(mode="serialization", schema_generator=_Described)
    schema["properties"]["format"] = {"const": MODELS[name].model_fields["format"].default}
    schema["required"] = ["format", *schema.get("required", [])]
    if name == "result":
        schema["description"] = " ".join(fhir_orderset.result.__doc__.split())
    if name == "decisions":
        # This file is also read, and the reader refuses a misspelt key. The others may gain fields.
        schema["required"].append("sets")
        for part in schema["$defs"].values():
            part["additionalProperties"] = False
    definitions = schema.pop("$defs")
    return {"$schema": GenerateJsonSchema.schema_dialect, **schema, "$defs": definitions}


def path_of(name):
    return FOLDER / f"{name}.schema.json"


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in MODELS:
        path_of(name).write_bytes(f"{json.dumps(schema_of(name), indent=1, ensure_ascii=False)}\n".encode())
