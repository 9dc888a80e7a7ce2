from pathlib import Path

import pytest

from fhir_orderset import InputError, Settings, load_settings
from fhir_orderset.cli.options import EVERY_OPTION
from fhir_orderset.runtime.config import KEYS

ROOT = Path(__file__).parents[2]
CONFIG = 'sets = 3\n[rules]\nnever_on = ["Caféine"]\n'


def load(tmp_path, content, **flags):
    (tmp_path / "job.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_settings(tmp_path / "job.toml", **flags)


def test_a_flag_wins_over_the_environment_and_that_over_the_file(tmp_path, monkeypatch):
    monkeypatch.setenv("FHIR_ORDERSET_SEED", "2")
    monkeypatch.setenv("FHIR_ORDERSET_SETS", "2")
    monkeypatch.setenv("FHIR_ORDERSET_SOURCE__TOKEN", "hunter2")
    settings = load(
        tmp_path,
        "jobs = 1\nseed = 1\nsets = 1\nlast_days = 9\n[source]\nretries = 1",
        sets=3,
        since="2030-01-01",
    )
    assert (settings.jobs, settings.seed, settings.sets, settings.last_days) == (1, 2, 3, None)
    assert settings.source == {"retries": 1, "token": "hunter2"}
    assert "hunter2" not in repr(settings)


@pytest.mark.parametrize(
    "content",
    [
        CONFIG.encode("utf-8-sig"),
        CONFIG.encode("utf-16"),
        CONFIG.encode("cp1252"),
        CONFIG.replace("\n", "\r\n"),
        CONFIG.replace("never_on", "Never-On").replace(" = ", "\N{NO-BREAK SPACE}= "),
        CONFIG.replace('["Caféine"]', '" Caféine "'),
    ],
)
def test_a_config_reads_the_same_however_it_was_saved(tmp_path, content):
    assert load(tmp_path, content) == Settings(sets=3, rules={"never_on": ["Caféine"]})


def test_paths_start_from_the_configs_folder(tmp_path):
    settings = load(tmp_path, 'decisions = "d.json"\n[source]\ntoken_file = "t"')
    assert (settings.decisions, settings.source["token_file"]) == (tmp_path / "d.json", str(tmp_path / "t"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("seed = 1\nmin_patient = 3", "line 2: min_patient: unknown key; did you mean min_patients"),
        ("[rules]\nsets = 3", "line 2: rules.sets: this key belongs in another section"),
        ('\nworkload = "second"', "line 2: workload: expected seconds, clicks, cognitive"),
        ("[workload]\ntick = 1", "line 1: workload: expected all seven coefficients"),
        ("intervals = [2, 1]", "each above the one before"),
        ("name = \u201cward\u201d", "line 1: not valid TOML .* straight quotes"),
        ('out = "C:\\orders"', "single quotes"),
        ("last_days = 3\nsince = 2030-01-01", "not both"),
    ],
)
def test_a_wrong_config_is_refused_with_its_line_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)


def test_the_example_config_is_valid():
    assert load_settings(ROOT / "docs" / "job.toml").rules.never_on


def test_every_option_is_documented_and_all_but_the_tables_have_a_flag():
    page = (ROOT / "docs" / "configuration.md").read_text("utf-8")
    assert [key for key in KEYS if f"`{key}`" not in page and f"[{key}]" not in page] == []
    assert set(Settings.model_fields) - set(EVERY_OPTION) == {
        "rules",
        "cohorts",
        "clinicians",
        "columns",
        "types",
        "tables",
        "source",
        "target",
    }
