"""A matrix, or a number for each level of some strata, from a model file or a table."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from firstwave.arrays import Floats
from firstwave.messages import InputError, listing, suggest
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.table import ReadOptions, Table, build_columns, fold
from firstwave.tables.files.formats import open_grid
from firstwave.tables.files.locate import DataFile
from firstwave.tables.files.reader import read_bytes, read_table

_OPTIONS = ReadOptions(in_model_file=True)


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
        _read_matrix(path, *wanted.strata[0])
        if wanted.column is None
        else _read_column(path, wanted.column, dict(wanted.strata))
    )


def _read_column(path: Path, name: str, strata: dict[str, tuple[str, ...]]) -> Floats:
    """A row for each cell, with a column named for each stratum."""
    table = read_table(path, _OPTIONS, [name, *strata])
    places = []
    for stratum, levels in strata.items():
        texts, codes = table.column(stratum).distinct()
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


def _read_matrix(path: Path, stratum: str, levels: tuple[str, ...]) -> Floats:
    """Bare numbers in the order of the levels, or with their names above and, if wanted, beside."""
    grid, size = open_grid(read_bytes(path), path.name, _OPTIONS, levels), len(levels)
    rows = [
        [cell.strip() for cell in row] for row in grid.rows if any(cell.strip() for cell in row)
    ]
    while rows and not any(row[-1] for row in rows):
        rows = [row[:-1] for row in rows]
    body = rows[-size:]
    if len(rows) not in (size, size + 1) or {len(row) for row in body} not in ({size}, {size + 1}):
        raise InputError(
            f"{path.name} must hold {size} rows of {size} numbers, one for each level of "
            f"{stratum}, with or without their names"
        )
    columns = build_columns(
        [str(at + 1) for at in range(size)],
        [list(zip(*(row[-size:] for row in body), strict=True))],
    )
    table = Table(
        path.name, columns, np.arange(len(rows) - size, len(rows)) + 1, _OPTIONS, grid.delimiter
    )
    matrix = np.column_stack([read_numbers(table, column) for column in columns])
    if not (matrix >= 0).all():
        raise InputError(
            f"{path.name} has an empty cell or one below zero; write 0 where there is nothing"
        )

    def order(names: list[str]) -> list[int]:
        if sorted(map(fold, names)) != sorted(map(fold, levels)):
            raise InputError(
                f"{path.name} names {listing(names)}, but the levels of {stratum} are "
                f"{listing(levels)}; make them the same, or remove the names"
            )
        return [list(map(fold, names)).index(fold(level)) for level in levels]

    across = order(rows[0][-size:]) if len(rows) > size else list(range(size))
    return matrix[order([row[0] for row in body]) if len(body[0]) > size else across][:, across]
