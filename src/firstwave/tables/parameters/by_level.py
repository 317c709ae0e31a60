"""A matrix, or a number for each level of some strata, from a model file or a table."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from firstwave.arrays import Floats
from firstwave.messages import InputError, suggest
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.files.locate import DataFile
from firstwave.tables.files.reader import read_table
from firstwave.tables.parameters.levels import WITHOUT_KEYS, level_named
from firstwave.tables.parameters.matrix import read_matrix


@dataclass(frozen=True)
class ArraySource:
    strata: tuple[tuple[str, tuple[str, ...]], ...]
    matrix: tuple[tuple[float, ...], ...] | None = None
    file: DataFile | None = None
    column: str | None = None

    @property
    def is_matrix(self) -> bool:
        return self.column is None


def read_array(path: Path, wanted: ArraySource) -> Floats:
    return (
        read_matrix(path, *wanted.strata[0])
        if wanted.column is None
        else _read_column(path, wanted.column, dict(wanted.strata))
    )


def _read_column(path: Path, name: str, strata: dict[str, tuple[str, ...]]) -> Floats:
    """A row for each cell, with a column named for each stratum."""
    table = read_table(path, WITHOUT_KEYS, [name, *strata])
    places = []
    for stratum, levels in strata.items():
        texts, codes = table.column(stratum).distinct()
        texts = [level_named(text, levels) or text for text in texts]
        if odd := [at for at, text in enumerate(texts) if text not in levels]:
            raise table.fault(
                table.column(stratum),
                codes == odd[0],
                f"is no level of {stratum}; {suggest(texts[odd[0]], levels)}",
            )
        places.append(np.array([levels.index(text) for text in texts])[codes])
    shape = [len(levels) for levels in strata.values()]
    values, rows = np.full(shape, np.nan), np.zeros(shape, int)
    values[tuple(places)] = read_numbers(table, table.column(name))
    np.add.at(rows, tuple(places), 1)
    if len(wrong := np.argwhere((rows != 1) | np.isnan(values))):
        cell = ", ".join(levels[at] for levels, at in zip(strata.values(), wrong[0], strict=True))
        raise InputError(f"{table.name} needs exactly one row with a '{name}' for {cell}")
    return values
