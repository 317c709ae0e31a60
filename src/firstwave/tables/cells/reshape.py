"""Picking some rows of a table, and turning a column-for-each-date table into a long one."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from firstwave.messages import InputError, suggest
from firstwave.tables.cells.dates import looks_like_date
from firstwave.tables.cells.table import Column, Table

_FEWEST_DATE_COLUMNS = 3


def chosen_rows(table: Table, where: Mapping[str, str], date: str, count: str) -> Table:
    """The rows that match `where`. A wide table gets columns called `date` and `count`."""
    table = matching_rows(table, where)
    return lengthened(table, date, count) if is_wide(table) and not table.has(date) else table


def matching_rows(table: Table, where: Mapping[str, str]) -> Table:
    for name, value in where.items():
        texts, codes = table.column(name).distinct()
        if value not in texts:
            raise InputError(
                f"{table.name}: no row has '{value}' in column '{name}'; {suggest(value, texts)}"
            )
        table = table.select(codes == texts.index(value))
    return table


def is_wide(table: Table) -> bool:
    return sum(looks_like_date(column.name) for column in table.columns) >= _FEWEST_DATE_COLUMNS


def lengthened(table: Table, date: str, count: str) -> Table:
    dated = [column for column in table.columns if looks_like_date(column.name)]
    others = [column for column in table.columns if not looks_like_date(column.name)]
    offsets = np.cumsum([0, *(len(column.texts) for column in dated)])
    cells = np.concatenate([column.codes + at for column, at in zip(dated, offsets, strict=False)])
    headings = np.repeat(np.arange(len(dated), dtype=np.int32), len(table.rows))
    columns = (
        *(Column(c.name, np.tile(c.codes, len(dated)), c.texts) for c in others),
        Column(date, headings, np.array([column.name for column in dated], dtype="T")),
        Column(count, cells.astype(np.int32), np.concatenate([column.texts for column in dated])),
    )
    return replace(table, columns=columns, rows=np.tile(table.rows, len(dated)))


def split_by(table: Table, heading: str) -> dict[str, Table]:
    """A table for each text in a column. Each holds only its own cells, so it is small to send."""
    column = table.column(heading)
    names, codes = column.distinct()
    if "" in names:
        raise table.fault(
            column, codes == names.index(""), "names no unit; fill it in, or remove the row"
        )
    order, parts = np.argsort(codes, kind="stable"), {}
    for name, rows in zip(names, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True):
        columns = []
        for each in table.columns:
            used, places = np.unique(each.codes[rows], return_inverse=True)
            columns.append(Column(each.name, places.astype(np.int32), each.texts[used]))
        parts[name] = replace(table, columns=tuple(columns), rows=table.rows[rows], notices=())
    return parts
