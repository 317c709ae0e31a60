"""Volumes of travel and reports of imported cases, from tables of places."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats, Integers
from firstwave.importation.gazetteer import Gazetteer, Listed
from firstwave.messages import InputError, Notice, listing, warning
from firstwave.tables.cases.amounts import read_whole_counts
from firstwave.tables.cases.columns import count_candidates, is_named, only_one
from firstwave.tables.cells.dates import read_complete_days
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.table import Column


@dataclass(frozen=True)
class Reports:
    """Running totals by report and place. Without dates there is one report."""

    days: Integers
    dated: bool
    totals: dict[str, Floats]
    keys: list[str]


def several(names: str | Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def amounts(
    listed: Listed, names: Sequence[str], what: str, flag: str, *, repeats: bool = False
) -> dict[str, float]:
    """By place, the sum of the named columns. With `repeats`, a place's rows must agree."""
    table = listed.table
    candidates = [
        column
        for column in count_candidates(table, [listed.place])
        if not is_named(column, "aggregate")
    ]
    columns = [table.column(name) for name in names] or [only_one(table, candidates, what, flag)]
    values = sum((read_numbers(table, column) for column in columns), np.zeros(len(table.rows)))
    if (values < 0).any():
        raise table.fault(columns[0], values < 0, "is below zero; correct it")
    by_place: dict[str, float] = {}
    for key, value in zip(listed.keys, values.tolist(), strict=True):
        if key in by_place and not (
            repeats and (value == by_place[key] or np.isnan(value + by_place[key]))
        ):
            raise table.fault(
                listed.place,
                np.array(listed.keys) == key,
                f"is a place with more than one value of {what}; keep one",
            )
        by_place[key] = float(np.fmax(value, by_place.get(key, np.nan)))
    return by_place


def read_reports(
    listed: Listed, date: Column | None, columns: dict[str, Sequence[str]], places: Gazetteer
) -> Reports:
    """Of a role's columns, each row uses the first that is filled in."""
    table = listed.table
    keys = list(dict.fromkeys(listed.keys))
    dates = None if date is None else read_complete_days(table, date)
    days, report = np.unique(
        dates.numbers if dates else np.zeros(len(listed.keys), np.int64), return_inverse=True
    )
    order = {key: index for index, key in enumerate(keys)}
    cells = report * len(keys) + np.array([order[key] for key in listed.keys])
    if (twice := np.bincount(cells)[cells] > 1).any():
        advice = (
            "keep one row a place and date"
            if date
            else "keep one, or name the column of dates with --date"
        )
        raise table.fault(
            listed.place,
            cells == cells[twice.argmax()],
            f"is a place with more than one row; {advice}",
        )
    totals = {}
    for role, names in columns.items():
        values = np.full(len(cells), np.nan)
        for name in names:
            values = np.where(
                np.isnan(values), read_whole_counts(table, table.column(name)), values
            )
        grid = np.full(len(days) * len(keys), np.nan)
        grid[cells] = values
        totals[role] = grid.reshape(len(days), -1)
    if (empty := np.isnan(totals["imported"].ravel()[cells])).any():
        text = f"{table.name}, {table.name_rows(empty)}: no count of imported cases."
        if empty.all() or np.isnan(totals["imported"]).all(axis=1).any():
            raise InputError(
                f"{text} Name a further column to fall back on with a second --cases, or remove "
                "those rows"
            )
        places.notices.append(
            warning("missing", f"{text} The place's last known total is used, or else 0.")
        )
    totals["imported"] = _never_falling(
        totals["imported"], [places.names[key] for key in keys], places.notices
    )
    return Reports(days, bool(dates and dates.dated), totals, keys)


def _never_falling(totals: Floats, names: list[str], notices: list[Notice]) -> Floats:
    """Gaps take the total before them, and a fall lowers the totals before it."""
    carried = np.nan_to_num(totals)
    for report in range(1, len(totals)):
        carried[report] = np.where(np.isnan(totals[report]), carried[report - 1], totals[report])
    falls = [
        f"{names[place]} ({carried[report, place]:g} to {carried[report + 1, place]:g})"
        for report, place in np.argwhere(np.diff(carried, axis=0) < 0)
    ]
    if falls:
        text = (
            f"Running totals of imported cases fall in {listing(falls, most=12)}. That is read "
            "as a correction: earlier totals are lowered to match."
        )
        notices.append(warning("repair", text))
    return np.minimum.accumulate(carried[::-1])[::-1]
