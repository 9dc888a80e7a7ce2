import subprocess
import sys
from pathlib import Path


def test_a_damaged_table_is_read_rightly_or_refused_with_its_place():
    """In a process of its own, which can be capped."""
    command = [sys.executable, "-m", "tests.tables.fuzz", "--seeds", "100"]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    for outcome in (
        "rows_case read",
        "rows_case refused",
        "sets_case read",
        "join_case read",
        "bytes_case read",
    ):
        assert outcome in run.stdout
