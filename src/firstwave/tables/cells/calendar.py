"""Days as whole numbers, whether the user counts them or dates them."""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from firstwave.arrays import Flags, Integers
from firstwave.messages import Notice

MAX_DAYS = 36_600
# Fresh memory for millions of rows costs more than the arithmetic on them.
_ROWS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Calendar:
    """Day 0 is `first`: a date's ordinal or, where not `dated`, the user's own day number."""

    first: int
    dated: bool

    def value(self, day: int) -> datetime.date | int:
        number = self.first + int(day)
        return datetime.date.fromordinal(number) if self.dated else number

    def label(self, day: int) -> str:
        """For a sentence: "2020-01-23" or "day 23"."""
        return f"{'' if self.dated else 'day '}{self.value(day)}"

    def values(self, days: Integers) -> object:
        """For a table: an array of dates or of day numbers."""
        if not self.dated:
            return days + self.first
        since_1970 = days + (self.first - datetime.date(1970, 1, 1).toordinal())
        return since_1970.astype("datetime64[D]")


@dataclass(frozen=True)
class Days:
    numbers: Integers
    """Ordinals of dates, or day numbers. A week stands for its last day."""
    empty: Flags
    unreadable: Flags
    dated: bool
    weekly: bool
    unit: str | None = None
    """The word month or year, if each date stands for the whole of the one that holds it."""
    notices: tuple[Notice, ...] = ()

    def take(self, rows: Integers) -> "Days":
        numbers, empty, unreadable = self.numbers[rows], self.empty[rows], self.unreadable[rows]
        return replace(self, numbers=numbers, empty=empty, unreadable=unreadable)

    @property
    def known(self) -> Flags:
        return ~(self.empty | self.unreadable)


def tally(days: Integers, counted: Flags) -> tuple[Integers, Integers]:
    """The different days of the `counted` rows in order, and how often each occurs."""
    parts = [slice(at, at + _ROWS_AT_ONCE) for at in range(0, len(days) + 1, _ROWS_AT_ONCE)]
    tallies = [_tally(days[part][counted[part]]) for part in parts]
    found, sizes = map(np.concatenate, zip(*tallies, strict=True))
    distinct, places = np.unique(found, return_inverse=True)
    return distinct, np.bincount(places, sizes).astype(np.int64)


def _tally(days: Integers) -> tuple[Integers, Integers]:
    """Counting is quicker than sorting."""
    if not len(days) or int(days.max()) - int(first := days.min()) > MAX_DAYS:
        return np.unique(days, return_counts=True)
    sizes = np.bincount(days - first)
    return np.flatnonzero(sizes) + first, sizes[sizes > 0]
