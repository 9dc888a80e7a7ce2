import csv
import gzip
import json
import re
import signal
import subprocess
import zipfile
from contextlib import contextmanager

import pytest

from fhir_orderset import read_result
from tests.command import COMMAND, command, orders, outputs, result_of, table
from tests.shared_data import shared


@pytest.fixture(scope="module")
def mimic(tmp_path_factory):
    out = tmp_path_factory.mktemp("mimic")
    return out, command("run", shared("mimic-fhir"), "--out", out)


@pytest.fixture
def small(tmp_path):
    return table(tmp_path / "orders.csv", orders(range(8), "abc"))


@contextmanager
def solving(source, out):
    """A run that has reached its search and would stay there for minutes."""
    arguments = [COMMAND, "run", source, "--out", out, "--time-limit", "300"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("Finding order sets" in line for line in process.stderr)
            yield process
        finally:
            process.kill()


def test_mimic_gives_the_known_demands_and_accounts_for_every_order(mimic):
    out, done = mimic
    result = result_of(out)
    (cohort,) = result["cohorts"]
    demands = [interval["demands"] for interval in cohort["intervals"]]
    assert demands == [46, 90, 114, 108, 138, 216, 185, 167, 209]
    assert result["input"]["dropped"] == {"outside_intervals": 14_961}
    assert "14,961: outside intervals" in done.stdout
    assert sum(sum(i["terms"].values()) for i in cohort["intervals"]) == pytest.approx(cohort["workload"])
    assert 0.125 < cohort["cued"]["held_out_saving"] <= cohort["held_out_saving"]
    assert cohort["held_out_saving"] < 1 - cohort["workload"] / cohort["no_sets"]
    assert {path.stem for path in (out / "drafts").iterdir()} == {s["id"] for s in cohort["sets"]}
    assert min(line["patients"] for s in cohort["sets"] for line in s["lines"]) >= 5


def test_no_mixture_on_mimic_has_its_carrier_s_volume_as_a_dose(mimic):
    lines = [line for one in read_result(mimic[0]).cohorts[0].sets for line in one.lines]
    mixtures = [line for line in lines if " + " in line.display]
    assert mixtures
    assert [line.display for line in mixtures if line.dosage and "mL" in line.dosage.words] == []


def test_mimic_as_a_table_saves_about_as_much(mimic, tmp_path):
    command("run", shared("mimic-orders.csv.gz"), "--out", tmp_path, "--validate", "off")
    from_fhir, from_table = (result_of(out)["cohorts"][0] for out in (mimic[0], tmp_path))
    assert from_table["no_sets"] == from_fhir["no_sets"]
    assert from_table["workload"] == pytest.approx(from_fhir["workload"], rel=0.01)


def test_no_id_or_date_of_care_reaches_an_output_or_the_log(mimic):
    out, done = mimic
    with zipfile.ZipFile(out / "build.xlsx") as workbook:
        sheets = b"".join(workbook.read(name) for name in workbook.namelist())
    text = done.stdout + done.stderr + (sheets + b"".join(outputs(out).values())).decode(errors="replace")
    with gzip.open(shared("mimic-orders.csv.gz"), "rt") as rows:
        private = {v for row in csv.DictReader(rows) for v in (row["encounter"], row["ordered"][:10])}
    for name in ("MimicPatient", "MimicEncounter"):
        with gzip.open(shared(f"mimic-fhir/{name}.ndjson.gz")) as lines:
            private |= {json.loads(line)["id"] for line in lines}
    assert len(private) > 1000
    assert private.isdisjoint(re.findall(r"[0-9a-f-]{36}|\d{4}-\d\d-\d\d|\d{8,}", text))


def test_the_demo_is_labelled_simulated_wherever_it_shows(tmp_path):
    done = command("demo", "--stays", 60, cwd=tmp_path)
    files = outputs(tmp_path / "demo")
    assert "Simulated" in done.stdout
    assert all(b"simulated" in content.lower() for name, content in files.items() if name != "build.xlsx")
    assert b"K-means" in files["review.html"]
    current = result_of(tmp_path / "demo")["cohorts"][0]["current"]
    assert current["as_used"] > current["best_use"]


def test_compare_has_a_row_for_each_profile_method_and_number_of_sets(small, tmp_path):
    axes = ["--workload", "clicks", "--method", "kmeans,exact", "--method", "mip", "--sets", "1,2"]
    done = command("compare", small, "--out", tmp_path / "out", *axes)
    proposed, *rows = json.loads((tmp_path / "out" / "compare.json").read_text())["rows"]
    assert (proposed["profile"], proposed["per_interval"]) == ("seconds", False)
    assert [(row["max_sets"], row["method"]) for row in rows] == [
        (n, m) for n in (1, 2) for m in ("kmeans", "exact", "mip")
    ]
    assert {(row["workload"], round(row["held_out_saving"], 3)) for row in rows} == {(8, 0.667)}
    assert rows[2]["intervals"][3]["effort"]["variables"] > 0
    assert rows[1]["gap"]["of_saving"] == 0
    assert done.stdout.count("clicks") == 6
    assert (tmp_path / "out" / "review.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere.csv", "--out", "out"], "nowhere.csv"),
        (["orders.csv"], "--out is missing"),
        (["orders.csv", "--out", "out", "--sets", "many"], "--sets: expected a whole number"),
        (["orders.csv", "--out", "out", "--method", "best"], "--method: expected 'cued', 'search'"),
        (["orders.csv", "--out", "out", "--config", "none.toml"], "none.toml"),
        (["orders.csv", "--out", "out", "--dry-run"], "--publish"),
        (["orders.csv", "--out", "orders.csv"], "Cannot write to orders.csv"),
    ],
)
def test_a_wrong_option_or_input_exits_with_2_and_one_sentence(small, tmp_path, arguments, message):
    done = command("run", *arguments, status=2, cwd=tmp_path)
    (error,) = [line for line in done.stderr.splitlines() if " info: " not in line]
    assert message in error


def test_a_failed_run_leaves_the_earlier_result_whole_and_json_logs_are_json(small, tmp_path):
    done = command("run", small, "--out", tmp_path / "out", "--log-format", "json")
    assert done.stdout == ""
    assert any("1 order set" in json.loads(line)["message"] for line in done.stderr.splitlines())
    earlier = outputs(tmp_path / "out")
    small.write_text(small.read_text() + "visit,person,soon,later,a\n")
    failed = command("run", small, "--out", tmp_path / "out", "--log-format", "json", status=2)
    assert "line 26" in json.loads(failed.stderr.splitlines()[-1])["message"]
    assert outputs(tmp_path / "out") == earlier


def test_a_second_run_exits_with_4_and_a_killed_run_frees_the_folder(small, tmp_path):
    with solving(small, tmp_path / "out"):
        assert "Another run holds" in command("run", small, "--out", tmp_path / "out", status=4).stderr
    command("run", small, "--out", tmp_path / "out")


def test_sigterm_stops_a_run_cleanly(small, tmp_path):
    with solving(small, tmp_path / "out") as process:
        process.send_signal(signal.SIGTERM)
        assert "Stopped by SIGTERM" in process.stderr.read()
        assert process.wait() == 143
    assert outputs(tmp_path / "out") == {}
