"""The counts of the models in benchmarks/cases, read without firstwave."""

import csv
from datetime import date
from pathlib import Path

import numpy as np

CASES = Path(__file__).parent.parent / "cases"


def rows_of(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def days_since(start: date, row: dict[str, str]) -> int:
    return (date.fromisoformat(row["date"]) - start).days


def pooled_counts() -> np.ndarray:
    """By day and region."""
    rows = sorted(rows_of(CASES / "pooled.csv"), key=lambda x: (int(x["date"]), x["region"]))
    return np.array([float(row["cases"]) for row in rows]).reshape(42, -1)


def swiss_counts(folder: Path) -> np.ndarray:
    """For days 1 to 133, where the model's first day is 0. A day without a row had no cases."""
    start = date(2020, 1, 29)
    counts = {days_since(start, x): x["report_dt"] for x in rows_of(folder / "swiss_reports.csv")}
    return np.array([float(counts.get(day, 0)) for day in range(1, 134)])


def swiss_survey() -> tuple[int, int, int]:
    """Its day, the positive and the tested."""
    (row,) = rows_of(CASES / "swiss-survey.csv")
    return days_since(date(2020, 1, 29), row), int(row["pos"]), int(row["tested"])


def seasonal_counts(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """The times at which the months begin and the last one ends, and the months' counts."""
    start, rows = date(1992, 1, 1), rows_of(folder / "rotavirus_brandenburg.csv")
    edges = [days_since(start, row) for row in (*rows, {"date": "2014-01-01"})]
    return np.array(edges), np.array([float(row["cases"]) for row in rows])
