import json
import re
from xml.etree import ElementTree

import pytest
from fhir.resources.plandefinition import PlanDefinition as PlanR5
from fhir.resources.R4B.plandefinition import PlanDefinition as PlanR4
from hypothesis import given, settings
from hypothesis import strategies as st

from fhir_orderset.errors import InputError
from fhir_orderset.records import Concept, Dosage
from fhir_orderset.result import Change
from orderset_fhir.plans import current_sets
from orderset_fhir.plans.draft_stamp import fingerprint
from tests.plans.results import LOCAL, activated, awkward_lines, cohort, drafted, line, proposed, result


def draft_of(*lines, **more):
    return drafted(result(proposed("s", lines, **more)))["s"]


@pytest.mark.parametrize(("release", "model"), [("R4", PlanR4), ("R5", PlanR5)])
def test_a_draft_is_valid_and_reads_back_as_the_same_set(release, model):
    lines = awkward_lines()
    draft = drafted(result(proposed("asthma-1", lines)), fhir_version=release)["asthma-1"]
    model.model_validate(draft)
    assert (draft["id"], draft["status"]) == ("asthma-1", "draft")
    assert re.fullmatch(r"[A-Z][A-Za-z0-9_]{1,254}", draft["name"])
    current = activated(draft)
    assert current.title == "Set asthma-1"
    assert [(a.keys[0], a.on, a.kind) for a in current.lines] == [(b.item, b.on, b.kind) for b in lines]


@given(st.text(min_size=1), st.none() | st.text() | st.just(LOCAL), st.text(), st.booleans())
@settings(derandomize=True, deadline=None, max_examples=150)
def test_any_code_keeps_its_key_and_any_name_stays_text(code, system, display, coded):
    written = line(code, system=system, display=display, coded=coded, comment=display)
    draft = draft_of(written, title=display)
    assert activated(draft).lines[0].keys[0] == written.item
    tags = {each.tag.rpartition("}")[2] for each in ElementTree.fromstring(draft["text"]["div"]).iter()}
    assert tags == {"div", "h2", "p", "table", "tr", "th", "td"}


def test_markup_in_names_is_shown_as_it_is():
    name = "<img src=x> & <b>"
    draft = drafted(result(cohort(proposed("s", [line("a", display=name)], title=name), name=name)))["s"]
    assert "".join(ElementTree.fromstring(draft["text"]["div"]).itertext()).count(name) == 3
    assert r"\<img src=x\> \& \<b\>" in draft["description"]


def test_a_code_that_a_person_changed_wins_over_the_kept_key():
    draft = draft_of(line("odd  code", system=None))
    draft["contained"][0]["productCodeableConcept"] = {"coding": [{"system": LOCAL, "code": "b"}]}
    assert activated(draft).lines[0].keys == (f"{LOCAL}|b",)


def test_our_draft_is_no_current_set_until_it_is_activated():
    draft = draft_of("A")
    assert current_sets([draft]) == current_sets([draft | {"status": "retired"}]) == []


def test_an_activated_draft_of_a_newer_format_is_refused():
    draft = draft_of("A")
    draft["extension"][-1]["extension"][0]["valueInteger"] = 2
    with pytest.raises(InputError, match=r"format 2.*upgrade"):
        activated(draft)


def test_a_draft_gives_its_hours_evidence_and_comments():
    draft = draft_of(line("a", comment="Ask pharmacy"), line("b", patients=None), comment="For winter")
    spans = [each["valueRange"] for each in draft["extension"] if "valueRange" in each]
    assert [(span["low"]["value"], span["high"]["value"]) for span in spans] == [(-4.45, 2), (5, 24)]
    assert "from hour -4.45 to hour 2 and from hour 5 to hour 24" in draft["description"]
    first, second = draft["action"]
    assert first["description"] == (
        "Needed by 12 patients, 75% of those for whom the set was opened. Saves 41.5 seconds over the "
        "stays studied. Left for the reviewer: dose, route, frequency."
    )
    assert {"url": "patients", "valueInteger": 12} in first["extension"][0]["extension"]
    assert "too few patients" in second["description"]
    assert first["documentation"][0]["display"] == "Ask pharmacy"
    assert draft["relatedArtifact"][0]["display"] == "For winter"


@pytest.mark.parametrize(
    ("dose", "element"),
    [
        ("2.5 mg", "doseQuantity"),
        ("1-2 tablets", "doseRange"),
        ("1,000 units", None),
        ("5 mg/2 mL", None),
        ("10-5 mg", None),
        ("5", None),
    ],
)
def test_a_dose_that_came_as_text_is_a_quantity_only_where_that_is_certain(dose, element):
    draft = draft_of(line("a", dosage=Dosage(dose, Concept("Oral"), Concept("BID"))))
    (dosage,) = draft["contained"][0]["dosage"]
    assert next(iter(dosage.get("doseAndRate", [{}])[0]), None) == element
    assert dosage["text"] == f"{dose}, oral, twice daily"
    assert dosage["timing"]["repeat"] == {"frequency": 2, "period": 1, "periodUnit": "d"}


def test_a_cohort_is_named_and_a_prefix_is_not_passed_off_as_a_code():
    codes = [Concept(code="J45"), Concept("Asthma", "http://snomed.info/sct", "195967001")]
    draft = drafted(result(cohort(proposed("s", "A"), name="wheeze", by="diagnosis", codes=codes)))["s"]
    assert [each["valueCodeableConcept"]["text"] for each in draft["useContext"]] == ["wheeze", "Asthma"]


@pytest.mark.parametrize("simulated", [True, False])
def test_only_a_simulated_draft_says_so_and_in_every_view(simulated):
    draft = drafted(result(proposed("s", "A"), simulated=simulated))["s"]
    views = [draft["text"]["div"], draft["description"], draft.get("subtitle", "")]
    assert ["Simulated" in each for each in views] == [simulated] * 3
    assert ("HTEST" in json.dumps(draft["meta"])) == draft.get("experimental", False) == simulated


def test_a_rerun_gives_the_same_draft_and_it_holds_no_date():
    changes = [Change(item="a", display="A", before=None, after="on")]
    again = drafted(result(proposed("s", "Ab", changes=changes), rerun=True))["s"]
    assert again == draft_of(*"Ab")
    assert not re.search(r"\d{4}-\d\d-\d\d", json.dumps(again))


def test_the_url_starts_with_the_canonical_base():
    draft = drafted(result(proposed("s", "A")), canonical_base="https://hospital.test/fhir/")["s"]
    assert draft["url"] == "https://hospital.test/fhir/PlanDefinition/s"


def test_the_fingerprint_that_published_drafts_hold_never_changes():
    plan = {
        "id": "s",
        "status": "draft",
        "action": [{"title": "A", "n": 1.0}],
        "text": {"div": "<p>A &amp; B</p>"},
    }
    assert fingerprint(plan) == "c6a3f960784cb6b2d4ca7c9e2a486e1b"
