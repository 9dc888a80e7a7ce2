"""What a release offered to programs, every later commit offers too. Additions are free."""

import json
from dataclasses import make_dataclass
from pathlib import Path
from typing import Annotated, Literal, Protocol

import pytest
from pydantic import Field, create_model

from tests.released.interface import Interface, broken, described

RELEASES = sorted((Path(__file__).parents[2] / "fixtures" / "releases").glob("*.json"))
FREE_DEFAULTS = ("config.method", "fhir_orderset.compare(methods)")
"""The best method may become the default. One that is asked for by name keeps its meaning."""


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_a_release_s_interface_still_holds(release):
    released = json.loads(release.read_bytes())
    for subject in FREE_DEFAULTS:
        del released["defaults"][subject]
    assert broken(released, described()) == [], "Restore these; the record of a release is never edited."


def model(**fields):
    return create_model("Model", **fields).model_json_schema()


def facts(thing):
    interface = Interface()
    (interface.add_schema if isinstance(thing, dict) else interface.add_name)("it", thing)
    return vars(interface)


def protocol(**methods):
    return type(Protocol)("Source", (Protocol,), {"__module__": "fhir_orderset.plugins", **methods})


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (lambda a, b=1: 0, lambda a, b=1, c=2: 0, None),
        (lambda a, b=1: 0, lambda a, c=2, b=1: 0, "it has lost: argument 2 is b"),
        (lambda a, b=1: 0, lambda a, b: 0, "it now needs: b"),
        (lambda a, b=1: 0, lambda a, b=2: 0, "it(b) has another default"),
        (make_dataclass("R", ["a"]), make_dataclass("R", ["a", "b"]), "it now needs: b"),
        (protocol(read=lambda _: 0), protocol(read=lambda _, b=1: 0), "it now needs: read(_, b)"),
        (model(a=(int, 1)), model(a=(int | None, 1), b=(int, 0)), None),
        (model(a=int), model(b=(int, 0)), "it.a has lost: integer"),
        (model(a=Literal["x", "y"]), model(a=Literal["x"]), 'it.a has lost: "y"'),
        (model(a=int), model(a=Annotated[int, Field(le=9)]), "it.a has a narrower range"),
    ],
)
def test_a_break_is_told_from_an_addition(old, new, fault):
    faults = broken(facts(old), facts(new))
    assert fault in faults if fault else faults == []
