import errno
import json
import os

import pytest

from fhir_orderset import InputError
from fhir_orderset.decisions.on_result import honoured
from fhir_orderset.result import Decisions
from tests.command import current_sets, orders, outputs

WEEK = orders(range(8), "abcd") + orders(range(8, 16), "wxyz")


def decide(tmp_path, proposed, verdicts, **more):
    lines = [{"item": item, "verdict": verdict} for item, verdict in verdicts.items()]
    entry = {"id": proposed.id, "cohort": "all", "lines": lines} | more
    entry = {"on": getattr(proposed, "on", []), "off": getattr(proposed, "off", [])} | entry
    (tmp_path / "decisions.json").write_text(json.dumps({"format": 1, "sets": [entry]}))
    return tmp_path / "decisions.json"


def holding(result, item):
    return next(s for s in result.cohorts[0].sets if item in s.on + s.off)


def test_a_rerun_on_the_same_data_changes_no_byte(run, tmp_path):
    run(WEEK, out="out")
    first = outputs(tmp_path / "out")
    run(WEEK, out="out")
    assert outputs(tmp_path / "out") == first


def test_a_set_that_changed_a_little_keeps_its_id_and_one_that_is_gone_loses_its_draft(run, tmp_path):
    first = run(WEEK, out="out")
    second = run(orders(range(8), "abce") + orders([8], "d"), out="out")
    (kept,) = second.cohorts[0].sets
    assert kept.id == holding(first, "a").id
    assert [(c.item, c.before, c.after) for c in kept.changes] == [(None, "on", None), ("e", None, "on")]
    assert second.cohorts[0].withdrawn == [f"The set with id {holding(first, 'w').id}"]
    assert [path.stem for path in (tmp_path / "out" / "drafts").iterdir()] == [kept.id]


def test_jobs_with_different_names_share_no_id(run):
    ids = [{s.id for s in run(WEEK, name=name).cohorts[0].sets} for name in ("ward a", "ward-a")]
    assert ids[0].isdisjoint(ids[1])


def test_a_file_that_a_person_edited_is_kept(run, tmp_path):
    run(WEEK, out="out")
    (tmp_path / "out" / "build.xlsx").write_bytes(b"a week of decisions")
    (tmp_path / "out" / "drafts" / "mine.json").write_bytes(b"mine")
    run(orders(range(8), "abc"), out="out", allow_smaller=True)
    files = outputs(tmp_path / "out")
    assert [content for name, content in files.items() if name.startswith("edited/")] == [
        b"a week of decisions"
    ]
    assert files["drafts/mine.json"] == b"mine"


def test_a_full_disk_leaves_the_earlier_result_whole(run, tmp_path, monkeypatch):
    run(WEEK, out="out")
    first, synced = outputs(tmp_path / "out"), []

    def fill_up(descriptor):
        synced.append(descriptor)
        if len(synced) > 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(InputError, match="No space left on device"):
        run(orders(range(8), "abc"), out="out", allow_smaller=True)
    assert outputs(tmp_path / "out") == first


def test_a_result_of_a_newer_format_is_neither_read_nor_replaced(run, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "result.json").write_text('{"format": 99}')
    with pytest.raises(InputError, match="format 99"):
        run(WEEK, out="out")


def test_a_run_honours_decisions_and_reports_their_cost(run, tmp_path):
    before = holding(run(WEEK), "a")
    decisions = decide(tmp_path, before, {"a": "reject", "b": "off"}, title="Admission", comment="agreed")
    result = run(WEEK, decisions=decisions)
    after = holding(result, "c")
    assert (after.id, after.title, after.comment) == (before.id, "Admission", "agreed")
    assert (after.on, after.off) == (["c", "d"], ["b"])
    assert result.cohorts[0].decisions_cost == pytest.approx(8 * (6.5 - 1.35) + 8 * (2.65 - 1.35))


def test_publishing_honours_them_alike_with_no_orders_at_hand(run, tmp_path):
    result = run(WEEK, rules={"never_on": "d"})
    path = decide(tmp_path, holding(result, "a"), {"a": "reject", "b": "off", "d": "on"})
    stored = honoured(result, Decisions.model_validate_json(path.read_text()))
    rerun = run(WEEK, decisions=path, rules={"never_on": "d"})
    assert holding(stored, "c").off == holding(rerun, "c").off == ["b", "d"]
    assert stored.cohorts[0].decisions_cost == rerun.cohorts[0].decisions_cost
    assert "not honoured" in rerun.cohorts[0].notes[0]


def test_a_rejected_line_stays_out_even_when_the_sets_are_cut_anew(run, tmp_path):
    decisions = decide(tmp_path, holding(run(WEEK), "a"), {"a": "reject"})
    assert [s.on for s in run(orders(range(8), "apq"), decisions=decisions).cohorts[0].sets] == [["p", "q"]]


def test_a_decision_on_an_item_that_the_orders_lack_gets_a_warning(run, tmp_path):
    decisions = decide(tmp_path, holding(run(WEEK), "a"), {"A": "reject", "b": "reject"})
    assert run(WEEK, decisions=decisions).notes[-1].endswith("spell otherwise: 1.")


def test_an_accepted_line_stays_although_it_no_longer_pays(run, tmp_path):
    decisions = decide(tmp_path, holding(run(WEEK), "a"), {"d": "accept"})
    later = orders(range(40), "abc") + orders(range(5), "d")
    assert holding(run(later), "a").on == ["a", "b", "c"]
    assert holding(run(later, decisions=decisions), "a").on == ["a", "b", "c", "d"]


def test_a_rejected_edit_makes_room_for_the_next_best(run, tmp_path):
    options = {"current": current_sets(tmp_path / "s.csv", A=("ab", "c")), "revise": 1}
    first = run(WEEK, **options).cohorts[0].revision
    assert first.edits[0].line.item == "d"
    decisions = decide(tmp_path, first.sets[0], {"d": "reject"}, revises="A")
    second = run(WEEK, decisions=decisions, **options).cohorts[0].revision
    assert [(edit.action, edit.line.item) for edit in second.edits] == [("default", "c")]
    assert second.decisions_cost == pytest.approx(first.saving - second.saving)
