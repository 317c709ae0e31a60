"""Turning a table with a column for each date or place into a long one, and splitting one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from firstwave.tables.cells.dates import looks_like_date
from firstwave.tables.cells.selection import matching_rows
from firstwave.tables.cells.table import Column, Table
from firstwave.tables.cells.texts import Texts

_FEWEST_DATE_COLUMNS = 3


def chosen_rows(table: Table, where: Mapping[str, str], date: str, count: str) -> Table:
    """The rows that match `where`. A wide table gets columns called `date` and `count`."""
    table = matching_rows(table, where)
    return lengthened(table, date, count) if is_wide(table) and not table.has(date) else table


def is_wide(table: Table) -> bool:
    return sum(looks_like_date(column.name) for column in table.columns) >= _FEWEST_DATE_COLUMNS


def lengthened(table: Table, date: str, count: str) -> Table:
    dated = [column for column in table.columns if looks_like_date(column.name)]
    return stacked_columns(table, [column.name for column in dated], date, {count: dated})


def stacked_columns(
    table: Table, labels: Sequence[str], heading: str, stacks: Mapping[str, Sequence[Column]]
) -> Table:
    """Each stack's columns, one under the other, and a column `heading` with their `labels`."""
    used = {id(column) for stack in stacks.values() for column in stack}
    columns = [
        Column(column.name, np.tile(column.codes, len(labels)), column.texts)
        for column in table.columns
        if id(column) not in used
    ]
    codes = np.repeat(np.arange(len(labels), dtype=np.int32), len(table.rows))
    columns.append(Column(heading, codes, Texts.of(labels)))
    for name, stack in stacks.items():
        offsets = np.cumsum([0, *(len(column.texts) for column in stack[:-1])])
        cells = np.concatenate([x.codes + offset for x, offset in zip(stack, offsets, strict=True)])
        texts = Texts([piece for column in stack for piece in column.texts.pieces])
        columns.append(Column(name, cells.astype(np.int32), texts))
    return replace(table, columns=tuple(columns), rows=np.tile(table.rows, len(labels)))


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
            columns.append(Column(each.name, places.astype(np.int32), Texts([each.texts[used]])))
        parts[name] = replace(table, columns=tuple(columns), rows=table.rows[rows], notices=())
    return parts
