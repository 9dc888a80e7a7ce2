import random

import pytest

from tests.tables import fuzz


@pytest.mark.parametrize("case", fuzz.CASES)
def test_a_damaged_table_is_read_rightly_or_refused_with_its_place(tmp_path, case):
    if case is fuzz.parquet_case:
        pytest.importorskip("pyarrow")
    assert "read" in [case(tmp_path, random.Random(seed)) for seed in range(100)]
