"""Rows that must not count: a case entered twice, or a date with a mistyped year."""

import datetime
from collections.abc import Sequence

import numpy as np

from firstwave.arrays import Flags, Integers
from firstwave.messages import READ_AS, Choice, InputError, listing, note, plural, warning
from firstwave.tables.cases.columns import profiles_of
from firstwave.tables.cells.calendar import tally
from firstwave.tables.cells.dates import read_days
from firstwave.tables.cells.factorize import hashes_of, may_repeat
from firstwave.tables.cells.questions import offering
from firstwave.tables.cells.table import MISSING, Column, Table, row_keys, trimmed
from firstwave.tables.cells.texts import Texts, any_letter, may_be_cut, sizes_of

_FAR_DAYS, _FEW = 300, 0.05
_TEXTS_AT_ONCE = 10_000


def _repeats(keys: Integers) -> Flags:
    """Every row but the last of each key, since a later row is the likelier to be up to date."""
    last = np.zeros(keys.max() + 1, np.int64)
    last[keys] = np.arange(len(keys))
    return np.asarray(last[keys] != np.arange(len(keys)))


def _may_share_an_id(column: Column) -> Integers:
    """Rows, by the hashes of their cells, since a set of millions of texts is slow and large."""
    hashes, untidy = np.empty(len(column.texts), np.uint64), np.empty(len(column.texts), bool)
    for part, letters in column.texts.letters():
        hashes[part] = hashes_of(letters)
        lasts = letters.take(np.arange(len(letters)) * letters.shape[1] + sizes_of(letters) - 1)
        spaced = np.minimum(letters[:, 0], lasts) <= ord(" ")
        untidy[part] = spaced | any_letter(letters > ord("~")) | may_be_cut(letters)
    suspects = np.flatnonzero(untidy)
    for start in range(0, len(suspects), _TEXTS_AT_ONCE):
        places = suspects[start : start + _TEXTS_AT_ONCE]
        typed = column.texts[places].tolist()
        if (texts := list(map(trimmed, typed))) != typed:
            for part, letters in Texts.of(texts).letters():
                hashes[places[part]] = hashes_of(letters)
    return np.flatnonzero(may_repeat(hashes[column.codes]))


def without_repeated_cases(table: Table, identifier: str | None, *, drop: bool) -> Table:
    if identifier is None:
        if drop:
            raise InputError(
                f"{table.name} has no column of case ids, so --drop-repeats cannot tell a repeat "
                "from another case; head that column 'id', or leave the flag out",
                choices=[Choice("Keep every row", {"drop_repeats": False})],
            )
        return table
    column = table.column(identifier)
    rows = _may_share_an_id(column)
    column = column.take(rows)
    texts, codes = column.distinct()
    if len(texts) == len(rows):
        return table
    blank = np.array([text.casefold() in MISSING for text in texts])[codes]
    repeats = _repeats(codes) & ~blank
    # Each place may number its own cases from 1.
    if repeats.sum() / len(table.rows) > 0.3:
        for profile in (x for x in profiles_of(table) if "place" in x.said):
            within = _repeats(row_keys([column, profile.column.take(rows)])) & ~blank
            repeats = within if within.sum() < 0.1 * repeats.sum() else repeats
    if not repeats.any():
        return table
    count = plural(int(repeats.sum()), "row")
    if drop:
        text = f"Left out {count} whose id comes again in a later row."
        kept = np.ones(len(table.rows), bool)
        kept[rows[repeats]] = False
        return table.select(kept).noting(note(READ_AS, text))
    ids = listing((texts[code] for code in dict.fromkeys(codes[repeats][:5000].tolist())), most=9)
    text = (
        f"{table.name}: {count} with an id that another row has too, in column '{identifier}' "
        f"({ids}). Each is counted as a case; --drop-repeats keeps only the last row of each id."
    )
    choice = Choice("Keep the last row of each id", {"drop_repeats": True})
    return table.noting(offering(warning("repeats", text), choice))


def identical_rows(table: Table) -> Flags:
    """Copies of a later row."""
    return _repeats(row_keys(table.columns))


def without_far_dates(table: Table, columns: Sequence[Column]) -> Table:
    """A few dates far from all the others, or far in the future, are mistyped."""
    far = np.zeros(len(table.rows), bool)
    for column in columns:
        days = read_days(table, column)
        if (rows := _far(days.numbers, days.known, days.dated) & ~far).any():
            text = (
                f"{table.name}, {table.name_rows(rows)}, column '{column.name}': "
                f"'{column.cell(int(rows.argmax()))}' is far from the other dates, so the row is "
                "left out of everything. Check its year; if it is right, say --keep-far-dates."
            )
            choice = Choice("The date is right", {"keep_far_dates": True})
            table, far = table.noting(offering(warning("far dates", text), choice)), far | rows
    return table.select(~far) if far.any() else table


def _far(numbers: Integers, known: Flags, dated: bool) -> Flags:
    far = np.zeros(len(numbers), bool)
    distinct, sizes = tally(numbers, known)
    if len(distinct) < 3:
        return far
    gaps = np.diff(distinct)
    clusters = np.append(0, np.cumsum(gaps > max(_FAR_DAYS, 10 * np.median(gaps))))
    rows = np.bincount(clusters, sizes)
    few = (rows <= _FEW * sizes.sum()) | ((rows == 1) & (sizes.sum() >= 5))
    stray = few[clusters]
    if dated:
        future = distinct > datetime.date.today().toordinal() + _FAR_DAYS
        stray |= future & (clusters > 0) & (sizes[future].sum() < 0.5 * sizes.sum())
    # A rare disease has many such clusters, and they are real.
    if 0 < sizes[stray].sum() <= 0.2 * sizes.sum():
        far[known] = np.isin(numbers[known], distinct[stray])
    return far
