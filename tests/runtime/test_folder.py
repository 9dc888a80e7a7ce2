"""The output folder loses no one's file, and takes none of its own for a person's."""

import json
import shutil
from pathlib import Path

import pytest

from fhir_orderset import InputError
from fhir_orderset.runtime.folder import write_files
from fhir_orderset.runtime.result_file import last_result


def test_a_file_outside_the_folder_is_never_removed_whatever_the_list_of_written_files_says(tmp_path):
    (out := tmp_path / "out").mkdir()
    (tmp_path / "notes.txt").write_text("mine")
    (out / ".written.json").write_text(json.dumps({"format": 1, "files": {"../notes.txt": []}}))
    write_files(out, {"a": b"1"})
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_after_a_run_that_stopped_between_two_files_neither_counts_as_edited(tmp_path, monkeypatch):
    write_files(tmp_path, {"a": b"1", "b": b"1"})
    move = Path.replace

    def failing(path, target):
        if target.name == "b":
            raise OSError(5, "Input/output error")
        return move(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", failing)
        with pytest.raises(InputError, match="Input/output error"):
            write_files(tmp_path, {"a": b"2", "b": b"2"})
    assert [(tmp_path / name).read_bytes() for name in "ab"] == [b"2", b"1"]
    write_files(tmp_path, {"a": b"3", "b": b"3"})
    assert not (tmp_path / "edited").exists()


def test_another_job_s_result_is_not_this_job_s_last(tmp_path):
    shutil.copy(Path(__file__).parents[2] / "fixtures" / "formats" / "1" / "result.json", tmp_path)
    assert last_result(tmp_path, "orderset").job == "orderset"
    assert last_result(tmp_path, "another") is None
