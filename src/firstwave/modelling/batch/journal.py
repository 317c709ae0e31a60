"""The finished units of a batch, a line of JSON each, so that a broken run can go on."""

import json
import re
import zlib
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from firstwave.messages import InputError, Notice
from firstwave.modelling.batch.unit_fit import UnitResult
from firstwave.saving.swap import set_aside

JOURNAL_NAME = "finished-units.jsonl"


class Journal:
    """Lines are only added, and each has a checksum, so a torn or damaged one is passed over."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / JOURNAL_NAME
        self.seed: int | None = None
        self.results: dict[str, UnitResult] = {}
        for entry in self._entries():
            self.seed = entry["seed"]
            self.results[entry["key"]] = UnitResult(
                {
                    name: {key: np.array(column, kind) for key, (kind, column) in table.items()}
                    for name, table in entry["tables"].items()
                },
                [Notice(**notice) for notice in entry["warnings"]],
                entry["notes"],
                entry["failure"],
            )

    def add(self, key: str, seed: int, result: UnitResult) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            if self._path.is_file() and not is_journal(self._path):
                set_aside(self._path)
            with self._path.open("ab", buffering=0) as file:
                if file.write(text := journal_line(key, seed, result)) < len(text):
                    raise OSError("it is full")
        except OSError as error:
            raise InputError(
                f"cannot write to {self._path.parent} ({error.strerror or error}). Finished units "
                "are kept; make room, and run the same command again"
            ) from error

    def _entries(self) -> Iterator[dict[str, Any]]:
        if not self._path.is_file():
            return
        try:
            with self._path.open("rb") as file:
                for text in file:
                    checksum, _, entry = text.strip().removesuffix(b"]").partition(b",")
                    if checksum == b"[%d" % zlib.crc32(entry):
                        yield json.loads(entry)
        except OSError as error:
            raise InputError(
                f"cannot read {self._path} ({error.strerror}); remove it to start afresh"
            ) from error


def is_journal(path: Path) -> bool:
    """By how it begins, since a stopped batch leaves no record, and its first line may be torn."""
    if path.name != JOURNAL_NAME or not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(re.match(rb'\s*(\[\d*,?\{?"?\w*)?\Z|\s*\[\d+,\{"key":', file.read(64)))


def journal_line(key: str, seed: int, result: UnitResult) -> bytes:
    tables = {
        name: {heading: _listed(np.asarray(column)) for heading, column in table.items()}
        for name, table in result.tables.items()
    }
    entry = {
        "key": key,
        "seed": seed,
        **vars(result),
        "tables": tables,
        "warnings": [asdict(notice) for notice in result.warnings],
    }
    text = json.dumps(entry, separators=(",", ":")).encode()
    # The break comes first, to end any line that an earlier run left torn.
    return b"\n[%d,%s]" % (zlib.crc32(text), text)


def _listed(column: Any) -> tuple[str, list[Any]]:
    """Its type and values. Dates go as whole numbers."""
    values = column.astype(np.int64) if column.dtype.kind == "M" else column
    return column.dtype.str, values.tolist()
