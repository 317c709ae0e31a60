"""A column of counts as numbers."""

import numpy as np

from firstwave.arrays import Floats, Integers
from firstwave.messages import InputError, Notice, warning
from firstwave.tables.cases.columns import profile_of
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.table import Column, Table


def read_whole_counts(table: Table, column: Column, *, corrections: bool = False) -> Floats:
    """`corrections` allows counts below zero."""
    values = read_numbers(table, column, counts=True)
    if not corrections and (values < 0).any():
        raise table.fault(column, values < 0, "is below zero; correct it or leave it empty")
    if (fractional := values % 1 > 0).any():
        raise table.fault(column, fractional, "is not a whole count; correct it or leave it empty")
    return values


def read_amounts(
    table: Table,
    heading: str,
    names: list[str],
    groups: Integers,
    failures: dict[str, str],
    notices: list[Notice],
) -> Floats:
    """A cell that is no count puts its own place among the `failures`, and no other."""
    column = table.column(heading)
    if not profile_of(column).is_whole and (expected := _expected(table, column)) is not None:
        text = (
            f"{table.name}: column '{heading}' holds fractions, as a model's output does. They are "
            "used as if they were counts; if they are averages or rates, the intervals are wrong."
        )
        notices.append(warning("fractions", text))
        return expected
    try:
        return _without_codes(
            table, column, read_whole_counts(table, column, corrections=True), notices
        )
    except InputError as error:
        if len(names) == 1 or "decimal" in str(error):
            raise
    values = np.full(len(groups), np.nan)
    for rows in np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1]):
        own = table.select(rows)
        try:
            values[rows] = read_whole_counts(own, own.column(heading), corrections=True)
        except InputError as error:
            failures.setdefault(names[groups[rows[0]]], str(error))
    return values


def _without_codes(table: Table, column: Column, values: Floats, notices: list[Notice]) -> Floats:
    """A -999 among small counts is no correction."""
    codes = np.isin(values, (-99, -999, -9999))
    if codes.any() and (codes := codes & (-values > 2 * np.nanmax(values))).any():
        text = (
            f"{table.name}, {table.name_rows(codes)}, column '{column.name}': "
            f"'{column.cell(int(codes.argmax()))}' is taken as a code for an empty cell."
        )
        notices.append(warning("missing", text))
    return np.where(codes, np.nan, values)


def _expected(table: Table, column: Column) -> Floats | None:
    """A column that is mostly fractions. A stray fraction among counts is a slip."""
    try:
        values = read_numbers(table, column)
    except InputError:
        return None
    if 2 * (values % 1 > 0).sum() <= (values > 0).sum():
        return None
    if "rate" in profile_of(column).said:
        raise InputError(
            f"{table.name}: column '{column.name}' holds rates or averages, and estimates need the "
            "counts themselves; name their column"
        )
    return values
