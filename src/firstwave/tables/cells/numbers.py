"""A column of text as numbers, whichever way thousands and decimals were marked."""

import math
import re

import numpy as np

from firstwave.arrays import Floats
from firstwave.messages import Choice
from firstwave.tables.cells.table import MISSING, Column, Table, plain

_PATTERNS = {
    mark: re.compile(
        # A number with an exponent has no thousands marks.
        rf"(?!.*[{group}].*[eE])"
        rf"[-+]?(?:(?:[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{2,3}})*[{group} '’][0-9]{{3}}|[0-9]+)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}


def read_numbers(table: Table, column: Column, *, counts: bool = False) -> Floats:
    """Empty cells become NaN. `counts` says that whole numbers are expected."""
    texts, codes = column.distinct()
    texts = [plain(text) for text in texts]
    empty = np.array([text.casefold() in MISSING for text in texts])
    marks = [table.options.decimal] if table.options.decimal else [".", ","]
    readings = {mark: np.array([_number(text, mark) for text in texts]) for mark in marks}
    unread = {mark: np.isnan(values) & ~empty for mark, values in readings.items()}
    marks = [mark for mark in marks if not unread[mark].any()]
    if not marks:
        fewest = min(unread.values(), key=lambda failed: int(failed[codes].sum()))
        raise table.fault(column, fewest[codes], "is not a number; correct it or leave it empty")
    if len(marks) == 2:
        differ = (readings["."] != readings[","]) & ~empty
        if differ.any() and not _point_is_plain(table, texts[int(np.argmax(differ))], counts):
            point, comma = (table.options.setting("decimal", mark) for mark in marks)
            problem = f"could hold a decimal mark or a thousands mark; choose {point} or {comma}"
            at = codes[differ[codes].argmax()]
            choices = (
                Choice(f"Decimal {word}: it is {readings[mark][at]:.12g}", {"decimal": mark})
                for mark, word in ((".", "point"), (",", "comma"))
            )
            raise table.fault(column, differ[codes], problem, *choices)
    return np.asarray(readings[marks[0]][codes], dtype=np.float64)


def looks_like_number(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def _point_is_plain(table: Table, example: str, counts: bool) -> bool:
    """Whether 1.234 among measurements, or 1,234 among counts, can be read the English way."""
    return table.delimiter != ";" and counts == ("," in example)


def _number(text: str, mark: str) -> float:
    if not _PATTERNS[mark].fullmatch(text):
        return math.nan
    value = float(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(",", "."))
    return value if math.isfinite(value) else math.nan
