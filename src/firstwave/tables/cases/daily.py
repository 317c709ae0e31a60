"""Counts for single days, from counts for longer intervals."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from firstwave.arrays import Floats, Integers
from firstwave.messages import InputError
from firstwave.tables.cases.counts import Counts
from firstwave.tables.cells.calendar import Calendar
from firstwave.tables.cells.table import Table

Curves = dict[str, Counts]
"""One place's counts, by role."""

MAX_PLACE_DAYS = 50_000_000
_ROUNDS = 30


def require_room(table: Table, place_days: int) -> None:
    if place_days > MAX_PLACE_DAYS:
        raise InputError(
            f"{table.name}: places × days come to {place_days:,}, over the limit of "
            f"{MAX_PLACE_DAYS:,}; check the years, and the column of --by"
        )


def spread_over_days(first: Integers, last: Integers, totals: Floats, days: int) -> Floats:
    """Each total is shared out along a smooth exponential trend. Days without a row are NaN."""
    seen, daily = ~np.isnan(totals), np.full(days, np.nan)
    first, last, totals = first[seen], last[seen], totals[seen]
    lengths = last - first + 1
    if (lengths == 1).all():
        daily[last] = totals
        return daily
    row = np.repeat(np.arange(len(totals)), lengths)
    day = first[row] + np.arange(len(row)) - (np.cumsum(lengths) - lengths)[row]
    middles, aims = (first + last) / 2, totals + 0.5
    heights = np.log(aims / lengths)
    for _ in range(_ROUNDS):
        shape = np.exp(_through(day, middles, heights))
        sums = np.bincount(row, shape)
        heights += 0.8 * np.log(aims / sums)
    daily[day] = shape * (totals / sums)[row]
    return daily


def _through(x: Integers, knots: Floats, heights: Floats) -> Floats:
    """Straight lines between the knots, carried on beyond both ends."""
    if len(knots) == 1:
        return np.full(len(x), heights[0])
    piece = (np.searchsorted(knots, x) - 1).clip(0, len(knots) - 2)
    return heights[piece] + (np.diff(heights) / np.diff(knots))[piece] * (x - knots[piece])


def filled(daily: Floats) -> Floats:
    """With straight lines across the days that are missing."""
    seen = ~np.isnan(daily)
    return (
        daily if seen.all() else np.interp(np.arange(len(daily)), np.flatnonzero(seen), daily[seen])
    )


@dataclass(frozen=True)
class Daily:
    """One place's curves on a common run of days, and the rows of its counts."""

    calendar: Calendar
    values: dict[str, Floats]
    first: Integers
    last: Integers

    @classmethod
    def of(cls, curves: Curves) -> "Daily":
        origin = min(int(x.first[0]) for x in curves.values())
        days = max(int(x.last[-1]) for x in curves.values()) - origin + 1
        values = {
            role: spread_over_days(x.first - origin, x.last - origin, x.values, days)
            for role, x in curves.items()
        }
        rows = curves["count"]
        return cls(Calendar(origin, rows.dated), values, rows.first - origin, rows.last - origin)

    def until(self, last: int) -> "Daily":
        """With the days up to that one added, as not observed."""
        more = np.full(last + 1 - self.calendar.first - len(self.counts), np.nan)
        return replace(self, values={role: np.append(x, more) for role, x in self.values.items()})

    @property
    def counts(self) -> Floats:
        return self.values["count"]

    @property
    def dates(self) -> Any:
        return self.calendar.values(np.arange(len(self.counts)))
