"""What each column of a table holds, for when the user has not said."""

import re
from collections.abc import Sequence

import numpy as np

from firstwave.messages import InputError, listing
from firstwave.tables.cells.dates import looks_like_date
from firstwave.tables.cells.numbers import looks_like_number
from firstwave.tables.cells.table import MISSING, Column, Table, fold, plain

_SAMPLE = 400
_MOSTLY = 0.8
_WORDS = {
    "time": r"date|^days?$|dayindex|^t$|time|week|datum|fecha|^data$|日期|onset|report|confirmed",
    "count": r"case|count(?!r|y)|^n$|^i$|incidence|"
    r"confirmed|infect|death|total|local|^new|value|fälle|casos|病例|确诊",
    "person": r"^age|^sex|gender|^id$|caseid|patient|outcome|年龄|性别|^alter$|^edad$",
    "aside": r"^$|^unnamed|index|^id$|^no$|^row|^pop|^lat|^lon|code$|^fips|"
    r"^year$|^month$|^week|^day$|^t$",
}


def is_named(column: Column, kind: str) -> bool:
    return bool(re.search(_WORDS.get(kind, kind), fold(column.name)))


def kind_of(column: Column) -> str:
    """ "date", "number", "text" or "empty", from a sample of its different cells."""
    used = np.flatnonzero(np.bincount(column.codes, minlength=1))
    picked = used[:: max(1, len(used) // _SAMPLE)]
    texts = [
        text for text in map(plain, column.texts[picked].tolist()) if text.casefold() not in MISSING
    ]
    if not texts:
        return "empty"
    numbers = np.mean([looks_like_number(text) for text in texts]) >= _MOSTLY
    dates = np.mean([looks_like_date(text) for text in texts]) >= _MOSTLY
    if dates and (not numbers or _is_numbered_date(column, texts)):
        return "date"
    # Codes such as 01001 are names, not amounts.
    return (
        "number" if numbers and not any(re.fullmatch(r"0\d+", text) for text in texts) else "text"
    )


def _is_numbered_date(column: Column, texts: list[str]) -> bool:
    """A spreadsheet's serial or 20200105, as against a large count."""
    if all(re.fullmatch(r"(19|20)\d{6}", text) for text in texts):
        return True
    serials = all(re.fullmatch(r"[34]\d{4}(\.\d+(e0)?)?", text) for text in texts)
    return serials and is_named(column, "time") and not is_named(column, r"cum|case|total")


def of_kind(table: Table, kind: str, taken: Sequence[Column | None] = ()) -> list[Column]:
    return [
        column
        for column in table.columns
        if not any(column is x for x in taken) and kind_of(column) == kind
    ]


def choose_date(table: Table, taken: Sequence[Column | None] = ()) -> Column:
    found = of_kind(table, "date", taken)
    if not found:
        others = [column for column in table.columns if not any(column is x for x in taken)]
        found = [
            x
            for x in others
            if is_named(x, r"date|^days?$|dayindex|^t$|^time$|week|datum|fecha|日期")
        ]
        if len(found) == 1 and is_named(found[0], "week") and kind_of(found[0]) == "number":
            raise InputError(
                f"{table.name}: column '{found[0].name}' holds week numbers; write weeks like "
                "2020-W05, or give a column of dates"
            )
    plainly = [column for column in found if fold(column.name) == "date"]
    return only_one(table, plainly or found, "the dates", "--date")


def count_candidates(table: Table, taken: Sequence[Column | None]) -> list[Column]:
    numeric = of_kind(table, "number", taken)
    return [x for x in numeric if not is_named(x, "aside") and not is_named(x, "person")]


def only_one(table: Table, found: Sequence[Column], what: str, flag: str) -> Column:
    if len(found) == 1:
        return found[0]
    names = listing(
        (f"'{column.name}'" for column in found or table.columns), "or" if found else "and", most=12
    )
    if found:
        raise InputError(f"{table.name}: {what} could be in {names}; choose one with {flag}")
    raise InputError(
        f"{table.name}: no column looks like {what}; name one with {flag}. It has {names}"
    )
