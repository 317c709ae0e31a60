"""The numbers in a column of a line list, among which people also type "6 months" or "<1"."""

import numpy as np

from firstwave.arrays import Floats
from firstwave.messages import Notice
from firstwave.tables.cases.events import left_out
from firstwave.tables.cells.numbers import looks_like_number, read_numbers
from firstwave.tables.cells.table import MISSING, Column, Table, plain


def numbers_in(table: Table, column: Column, notices: list[Notice]) -> Floats:
    """NaN where there is none. One such cell must not keep the other columns from being told."""
    texts, codes = column.distinct()
    odd = np.array(
        [not (looks_like_number(x) or x.casefold() in MISSING) for x in map(plain, texts)]
    )[codes]
    if not odd.any():
        return read_numbers(table, column)
    cause = f"that hold no number there, such as '{column.cell(int(odd.argmax()))[:40]}'"
    notices.append(left_out(table, odd, cause, f" of '{column.name}'"))
    values, rows = np.full(len(odd), np.nan), table.select(~odd)
    values[~odd] = read_numbers(rows, column.take(~odd))
    return values
