"""The manual and the help say what the product does."""

import doctest
import re
import shlex
import sqlite3
import tomllib
from contextlib import closing
from importlib import import_module
from pathlib import Path

import pytest
import typer.main

import fhir_orderset
from fhir_orderset.cli import app
from tests.released.interface import MODULES

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
API = ROOT / "docs" / "api.md"


def blocks(text, language=""):
    return [
        code for kind, code in re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL) if language in ("", kind)
    ]


def test_the_api_page_s_examples_run():
    failed, tried = doctest.testfile(str(API), module_relative=False, encoding="utf-8")
    assert (tried > 0, failed) == (True, 0)


def test_the_docstring_s_example_runs():
    failed, tried = doctest.testmod(import_module(fhir_orderset.solve.__module__))
    assert (tried > 0, failed) == (True, 0)


@pytest.mark.parametrize("module", [f"fhir_orderset{part}" for part in (*MODULES, ".ward")])
def test_the_api_page_has_every_public_name(module):
    page = API.read_text("utf-8")
    assert f"## `{module}`" in page
    missing = [name for name in import_module(module).__all__ if not re.search(rf"`{name}[`(]", page)]
    assert missing == [], "Describe these in docs/api.md."


def test_the_example_adapter_works_once_it_is_installed(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "adapters.md").read_text("utf-8")
    (tmp_path / "orderset_sqlite.py").write_text(blocks(page, "python")[0])
    ((group, points),) = tomllib.loads(blocks(page, "toml")[0])["project"]["entry-points"].items()
    (installed := tmp_path / "orderset_sqlite-1.0.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: orderset-sqlite\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text(f"[{group}]\nsqlite = {points['sqlite']}\n")
    monkeypatch.syspath_prepend(tmp_path)
    rows = [
        (f"s{n}", f"p{n}", 0, at, code) for n in range(6) for at, code in ((9, "a"), (9, "b"), (None, "c"))
    ]
    with closing(sqlite3.connect(tmp_path / "orders.sqlite")) as database, database:
        database.execute("create table orders (stay, patient, admitted, ordered, code)")
        database.executemany("insert into orders values (?, ?, ?, ?, ?)", rows)
    result = fhir_orderset.run(
        tmp_path / "orders.sqlite", tmp_path / "out", fhir_orderset.Settings(validate="off")
    )
    assert (result.input.dropped, result.cohorts[0].sets[0].on) == ({"no_time": 6}, ["a", "b"])


def test_every_example_of_the_command_has_real_flags():
    top = typer.main.get_command(app)
    texts = [page.read_text("utf-8") for page in PAGES] + [c.help for c in (top, *top.commands.values())]
    code = "\n".join(block for text in texts for block in blocks(text)).replace("\\\n", " ")
    examples = re.findall(r"(?:^|bin/)fhir-orderset +([a-z][\w-]*)([^#>|&\n]*)", code, re.MULTILINE)
    assert len(examples) > 20
    for name, rest in examples:
        known = {flag for p in top.commands[name].params for flag in p.opts + p.secondary_opts}
        flags = {word.partition("=")[0] for word in shlex.split(rest) if word.startswith("--")}
        assert flags - known <= {"--help"}, f"fhir-orderset {name}{rest}"
