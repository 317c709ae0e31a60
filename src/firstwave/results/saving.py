"""Writing a result's tables, with a record of how they came about."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from firstwave.arrays import Columns
from firstwave.messages import listing, warning
from firstwave.results.notices import announce
from firstwave.saving.csv_file import save_csv
from firstwave.saving.folder import whole_folder
from firstwave.saving.inputs import InputFile, inputs_of_call, require_not_input
from firstwave.saving.records import Records, checksum, write_record


@contextmanager
def result_folder(
    folder: str | os.PathLike[str],
    record_name: str,
    record: Mapping[str, Any],
    inputs: Iterable[InputFile],
    *,
    copies: Mapping[str, InputFile | None] | None = None,
    is_ours: Callable[[Path], bool] = lambda _: False,
) -> Iterator[Path]:
    """A folder written whole, with a JSON record of how its files came about.

    `copies` names files that only repeat an input, which is left alone if it is there already.
    `is_ours` knows by their contents any old files that a record cannot vouch for.
    """
    target = Path(folder)
    stale: dict[str, str] = {}

    def settle(staging: Path) -> list[str]:
        untouched = {}
        for name, original in (copies or {}).items():
            if original and original.is_unchanged_at(target / name):
                (staging / name).unlink()
                untouched[name] = checksum(target / name)
        files = {path.name: checksum(path) for path in sorted(staging.iterdir())}
        names, records = [*files, record_name], Records(target)
        require_inputs_spared(target, names, inputs)
        files |= untouched
        for name in records.listed_by(record_name):
            if name not in files and records.vouch_for(name):
                stale[name] = checksum(target / name)
        write_record(staging / record_name, record, files, stale)
        return [name for name in names if records.vouch_for(name) or is_ours(target / name)]

    with whole_folder(target, settle) as staging:
        yield staging
    if stale:
        text = (
            f"{folder} still holds {listing(stale, most=12)} from an earlier run, not from this "
            "one."
        )
        announce(warning("output", text))


def require_inputs_spared(
    folder: str | os.PathLike[str], names: Iterable[str], inputs: Iterable[InputFile] = ()
) -> None:
    """Refuse to write files of these names over `inputs`, or over what this call has read."""
    inputs, records = {*inputs, *inputs_of_call()}, Records(Path(folder))
    for name in names:
        path = Path(folder) / name
        at_risk = [file for file in inputs if file.is_at(path)]
        # An output that was read, and that a later run has replaced, is no longer the input.
        if at_risk and (
            any(file.is_unchanged_at(path) for file in at_risk) or not records.vouch_for(name)
        ):
            require_not_input(path, at_risk)


def save_tables(folder: Path, tables: Mapping[str, Columns]) -> None:
    for name, table in tables.items():
        save_csv(folder / f"{name}.csv", table)
