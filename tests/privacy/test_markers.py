"""A marker in any field of one patient's records reaches no output, no message and no log."""

import logging
import random
import re
import signal
import sys
from dataclasses import replace
from itertools import groupby, zip_longest
from zipfile import ZipFile

import pytest

import fhir_orderset
from fhir_orderset.cli import main
from fhir_orderset.demand import study
from fhir_orderset.demand.privacy import Gate
from fhir_orderset.errors import InputError
from fhir_orderset.jobs.reading import read_study
from fhir_orderset.runtime.progress import log
from tests.privacy.wards import FORMS, OTHERS, fields, marker, markers_in, write_current, write_ward

SEED = 15
_STRUCTURE = re.compile(
    r"(resourceType|id|_id|reference|status|intent|authoredOn|period\..*|class\.code|\.value"
    r"|encounter|encounter_class|patient|admitted|ordered|datetime)$"
)
"""A marker in one of these loses the order, and with it the markers beside it."""
_CHEAP = ["--sets", "2", "--validate", "off", "--jobs", "1", "--time-limit", "0.2"]


@pytest.fixture
def said(capfd, monkeypatch):
    """Runs the command in this process, and gives all that it printed and logged."""
    for logger, name in ((log, "handlers"), (log, "propagate"), (logging.getLogger(), "handlers")):
        monkeypatch.setattr(logger, name, getattr(logger, name))
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["fhir-orderset", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = "".join(capfd.readouterr())
        assert ended.value.code == 0, printed
        return printed

    yield command
    logging.captureWarnings(False)


@pytest.fixture
def no_gate(monkeypatch):
    monkeypatch.setattr(study, "Gate", lambda *given: Gate(*given[:3], replace(given[3], min_patients=1)))


def written(out):
    for path in (path for path in out.rglob("*") if path.is_file()):
        yield path.name
        if path.suffix == ".xlsx":
            with ZipFile(path) as workbook:
                yield from (workbook.read(name).decode() for name in workbook.namelist())
        else:
            yield path.read_text("utf-8")


def leaked(texts, form):
    names = {marker(field): field for field in fields(form)}
    return sorted(names.get(found, found) for found in markers_in("\n".join(texts)))


def through_the_jobs(said, folder, form, seed):
    """Seeds come in pairs that mark opposite halves of the fields."""
    chance = random.Random(f"{SEED} {form} {seed // 2}")
    plain = [field for field in fields(form) if not _STRUCTURE.search(field)]
    marks = {field: chance.random() < 0.5 for field in plain}
    marks = {field: how for field, how in marks.items() if (chance.random() < 0.5) == seed % 2}
    source, out = write_ward(folder / "in", form, marks), folder / "out"
    given = [source, "--current", write_current(folder / "sets.csv"), "--skip-bad-lines"]
    split = ["--split-by", "diagnosis" if form in ("omop", "tables") else "service"]
    texts = [said("check", *given, "--jobs", "1")]
    if seed % 2:
        texts.append(said("run", *given, *_CHEAP, "--plan", "9", "--out", out / "run"))
    else:
        texts.append(said("run", *given, *_CHEAP, *split, "--revise", "3", "--out", out / "run"))
        one_row = ["--method", "search", "--workload", "seconds", "--sets", "1"]
        texts.append(said("compare", *given, *_CHEAP[2:], *one_row, "--out", out / "compare"))
    result = fhir_orderset.Result.model_validate_json((out / "run" / "result.json").read_bytes())
    assert result.input.patients >= OTHERS
    assert result.cohorts[0].sets or result.cohorts[0].plan.steps
    return leaked([*texts, *written(out)], form)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("form", FORMS)
def test_no_job_shows_a_marker(said, tmp_path, form, seed):
    assert through_the_jobs(said, tmp_path, form, seed) == []


@pytest.mark.parametrize("form", FORMS)
def test_without_the_gate_the_search_finds_markers(said, no_gate, tmp_path, form):
    found = through_the_jobs(said, tmp_path, form, 0)
    print(found)
    assert found


def one_at_a_time(form):
    """One field of each record. One that may stop the reading goes alone, in the first order that has it."""
    plain = [field for field in fields(form) if not _STRUCTURE.search(field)]
    records = [list(some) for _, some in groupby(plain, lambda field: field.split(".")[1])]
    yield from ([field for field in some if field] for some in zip_longest(*records))
    elements = {
        (record in ("stay", "visit_occurrence"), element): field
        for field in reversed(fields(form))
        if field not in plain
        for _, record, element in [field.split(".", 2)]
    }
    yield from ([field] for field in elements.values())


@pytest.mark.parametrize("form", FORMS)
def test_no_field_by_itself_reaches_a_study_an_error_or_a_log(tmp_path, caplog, monkeypatch, form):
    """Every later stage starts from the study, so this holds for outputs that no test has asked for."""
    monkeypatch.setattr(log, "propagate", True)
    monkeypatch.setattr(log, "handlers", [])
    caplog.set_level(logging.DEBUG, log.name)
    chance, texts, refused = random.Random(SEED), [], 0
    settings = fhir_orderset.load_settings(current=write_current(tmp_path / "sets.csv"), jobs=1)
    splits = [settings.model_copy(update={"split_by": trait}) for trait in ("diagnosis", "service", "class")]
    for some in one_at_a_time(form):
        marks = {field: chance.random() < 0.5 and not _STRUCTURE.search(field) for field in some}
        source = write_ward(tmp_path / "in", form, marks)
        is_trait = any(re.search(r"\.stay\..*(class|service|cohort)", field) for field in some)
        for options in splits if is_trait else splits[:1]:
            try:
                read = read_study(source, tmp_path, options)
            except InputError as error:
                texts.append(str(error))
                refused += 1
            else:
                items = [replace(item, aliases=frozenset()) for item in read.items]
                texts.append(repr(replace(read, items=items, cohorts=[c.selection for c in read.cohorts])))
    assert 0 < refused < len(texts) / 2
    assert caplog.text
    assert leaked([*texts, caplog.text], form) == []
