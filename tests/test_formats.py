"""What each released format stored must open whole. The samples are made-up orders, and never change."""

import json
import math
import shutil
from pathlib import Path

import pytest

from fhir_orderset import read_result
from fhir_orderset.jobs.compare import Comparison
from fhir_orderset.review.decision_file import read_decisions
from fhir_orderset.runtime.folder import write_files
from orderset_fhir.plans.draft_stamp import is_untouched, stamp_of
from orderset_fhir.server.spool import Spool


@pytest.fixture(params=["1"])
def stored(request):
    return Path(__file__).parents[1] / "fixtures" / "formats" / request.param


def without_additions(opened, written):
    """What was opened, less the fields that the format has gained since."""
    if isinstance(opened, dict) and isinstance(written, dict):
        return {key: without_additions(opened[key], written[key]) for key in opened.keys() & written.keys()}
    if isinstance(opened, list) and isinstance(written, list):
        return [without_additions(*pair) for pair in zip(opened, written, strict=True)]
    return opened


def test_a_result_opens_whole(stored):
    written = json.loads((stored / "result.json").read_bytes())
    assert without_additions(read_result(stored).model_dump(mode="json"), written) == written


def test_a_comparison_opens_whole(stored):
    written = json.loads((stored / "compared" / "compare.json").read_bytes())
    assert without_additions(Comparison.model_validate(written).model_dump(mode="json"), written) == written


@pytest.mark.parametrize("added", [b"", b"\n"])
def test_the_list_of_written_files_still_tells_ours_from_a_person_s_edit(stored, tmp_path, added):
    out = shutil.copytree(stored / "compared", tmp_path / "out")
    content = (out / "compare.json").read_bytes() + added
    (out / "compare.json").write_bytes(content)
    write_files(out, {"compare.json": b"{}"})
    assert [path.read_bytes() for path in out.glob("edited/*")] == ([content] if added else [])


@pytest.mark.parametrize("name", ["decisions.json", "build.xlsx"])
def test_decisions_open_whole(stored, name):
    (decided,) = read_decisions(stored / name).sets
    assert (decided.title, decided.comment) == ("Admission, revised", "Agreed")
    assert [(line.item, line.verdict, line.comment) for line in decided.lines] == [
        ("senna", "reject", "Not routine")
    ]


def test_drafts_are_still_known_as_ours_and_untouched(stored):
    drafts = [json.loads(path.read_bytes()) for path in (stored / "drafts").iterdir()]
    assert sorted(stamp_of(draft).revises for draft in drafts) == ["", "Admission"]
    assert all(map(is_untouched, drafts))


def test_an_unfinished_pull_resumes(stored, tmp_path):
    spool = Spool(shutil.copytree(stored / "resume", tmp_path / "resume"))
    assert spool.matches("sample", hours=math.inf)
    ((entry, lines),) = spool.replay()
    assert (entry.state, json.loads(lines)["id"]) == ({"done": True}, "sample")
