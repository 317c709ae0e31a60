"""CSV files whose text stays text in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from firstwave.arrays import Columns

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_CELLS_A_CHUNK = 200_000
_CELLS_SAMPLED = 20_000


def write_csv(file: TextIO, table: Columns, *, header: bool = True) -> None:
    if header:
        file.write(_lines([map(_as_text, table)]))
    length = len(next(iter(table.values())))
    size = max(1, _CELLS_A_CHUNK // len(table))
    for start in range(0, length, size):
        columns = [_cells(values[start : start + size]) for values in table.values()]
        file.write(_lines(zip(*columns, strict=True)))


def _lines(rows: Iterable[Iterable[Any]]) -> str:
    """Many at once, since each write to standard output may be a call to the system."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def save_csv(path: Path, table: Columns) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, table)


def bytes_a_row(table: Columns) -> float:
    """The mean over a sample of rows, drawn at random so that no cycle of days can bias it."""
    length = len(next(iter(table.values())))
    size = min(length, max(100, _CELLS_SAMPLED // len(table)))
    rows = np.random.default_rng(0).choice(length, size, replace=False)
    sample = {name: np.asarray(values)[rows] for name, values in table.items()}
    text = io.StringIO()
    write_csv(text, sample, header=False)
    return len(text.getvalue().encode()) / size


def _cells(values: Sequence[Any]) -> list[Any]:
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "iu" or (values.dtype.kind == "f" and not np.isnan(values).any()):
            return list(values.tolist())
        values = values.tolist()
    return [_as_text(x) if isinstance(x, str) else None if x != x else x for x in values]


def _as_text(text: str) -> str:
    """Spreadsheets would run text that begins like a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text
