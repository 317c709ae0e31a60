"""PyArrow is an extra. `make test-lowest` and `make test-newest` have it, and `make test` not."""

import sys
from pathlib import Path

import pandas as pd
import pytest

DAILY = pd.DataFrame(
    {
        "date": pd.date_range("2024-03-04", periods=14),
        "cases": [3, 5, 4, 8, 9, 12, 11, 17, 21, 20, 31, 36, 41, 55],
    }
)


def test_a_parquet_file_gives_what_the_same_csv_file_gives(command):
    pytest.importorskip("pyarrow")
    DAILY.to_parquet("cases.parquet")
    DAILY.to_csv("cases.csv", index=False)
    status, printed, _ = command("growth", "cases.parquet", "--format", "csv")
    assert status == 0 and printed == command("growth", "cases.csv", "--format", "csv")[1]


def test_without_pyarrow_a_parquet_file_is_refused_with_the_way_out(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    Path("cases.parquet").write_bytes(b"PAR1" + bytes(8) + b"PAR1")
    status, _, said = command("growth", "cases.parquet")
    assert status == 2 and "pip install pyarrow" in said
