"""Telling a table from a model file."""

import os
import sys
from pathlib import Path

_TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".parquet"}
_BYTES_SEARCHED = 4 * 1024**2


def is_frame(source: object) -> bool:
    kinds = ("DataFrame", "Series", "LazyFrame")
    libraries = [sys.modules[name] for name in ("pandas", "polars") if name in sys.modules]
    return any(isinstance(source, getattr(x, kind, ())) for x in libraries for kind in kinds)


def is_table(source: object) -> bool:
    """By its name or, where that says nothing, by whether it has a model's compartments."""
    if not isinstance(source, str | os.PathLike):
        return is_frame(source) or hasattr(source, "columns")
    path = Path(source)
    if source == "-" or path.suffix.lower() in _TABLE_SUFFIXES:
        return True
    if path.suffix.lower() == ".toml" or not path.is_file():
        return False
    with path.open("rb") as file:
        return b"compartments" not in file.read(_BYTES_SEARCHED).replace(b"\0", b"")
