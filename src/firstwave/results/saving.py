"""Writing a result's tables, with a record of how they came about."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firstwave.arrays import Columns
from firstwave.messages import listing, warning
from firstwave.results.notices import announce
from firstwave.saving.csv_file import save_csv
from firstwave.saving.folder import whole_folder

if TYPE_CHECKING:
    pass


@contextmanager
def result_folder(
    folder: str | os.PathLike[str], record_name: str, record: Mapping[str, Any]
) -> Iterator[Path]:
    """A folder written whole, with a JSON record of how its files came about."""
    earlier = _listed_files(Path(folder) / record_name)
    with whole_folder(folder) as staging:
        yield staging
        files = sorted(path.name for path in staging.iterdir())
        stale = [name for name in earlier if name not in files and (Path(folder) / name).exists()]
        text = json.dumps(
            {**record, "files": files, "earlier_files": stale}, indent=2, ensure_ascii=False
        )
        (staging / record_name).write_text(text + "\n", encoding="utf-8")
    if stale:
        text = (
            f"{folder} still holds {listing(stale, most=12)} from an earlier run, not from this "
            "one."
        )
        announce(warning("output", text))


def save_tables(folder: Path, tables: Mapping[str, Columns]) -> None:
    for name, table in tables.items():
        save_csv(folder / f"{name}.csv", table)


def _listed_files(record: Path) -> list[str]:
    try:
        earlier = json.loads(record.read_text(encoding="utf-8"))
        return [str(name) for name in (*earlier["files"], *earlier["earlier_files"])]
    except (OSError, ValueError, KeyError, TypeError):
        return []
