"""Numbers and dates as a reader would say them."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from firstwave.arrays import Columns, rows_of
from firstwave.messages import figure
from firstwave.tables.cells.calendar import Calendar


def estimate_cell(table: Columns, name: str, scale: float = 1.0, unit: str = "") -> str:
    """A row of name, estimate, lower, upper."""
    row = rows_of(table, name=name)
    if not len(row["name"]):
        return "–"
    middle, lower, upper = (scale * float(row[key][0]) for key in ("estimate", "lower", "upper"))
    if np.isnan(upper) and not np.isnan(middle + lower):
        return f"{figure(middle)}{unit} ({figure(lower)} or more)"
    return with_interval(middle, lower, upper, unit=unit)


@dataclass(frozen=True)
class Grid:
    """A table for a page, with every cell already in words."""

    headings: list[str]
    rows: list[list[str]]


def day_in_words(calendar: Calendar, day: int) -> str:
    return date_in_words(calendar.value(day))


def date_in_words(value: Any) -> str:
    value = value.item() if hasattr(value, "item") else value
    return f"{value.day} {value:%B %Y}" if isinstance(value, datetime.date) else f"day {value}"


def span_in_words(calendar: Calendar, first: int, last: int) -> str:
    """A year or month that both ends share is said once."""
    begin, end = day_in_words(calendar, first), day_in_words(calendar, last)
    if calendar.dated and begin[-4:] == end[-4:]:
        begin = begin.split()[0] if begin.split()[1] == end.split()[1] else begin[:-5]
    return end if first == last else f"{begin} to {end}"


def with_interval(middle: float, lower: float, upper: float, *, unit: str = "") -> str:
    """With the same decimals throughout, and no more than the interval's width supports."""
    if not math.isfinite(middle + lower + upper):
        return "not defined"
    if lower == upper:
        is_whole = middle % 1 == 0 and abs(middle) < 1e12
        return f"{middle:,.0f}{unit}" if is_whole else f"{figure(middle, 4)}{unit}"
    decimals = 1 - math.floor(math.log10(upper - lower))
    if decimals > 6 or max(abs(lower), abs(upper)) >= 1e12:
        return f"{middle:.4g}{unit} ({lower:.4g} to {upper:.4g})"
    # A wide interval must not round its smaller numbers away.
    smallest = lower if lower > 0 else abs(middle)
    if smallest:
        decimals = min(max(decimals, 1 - math.floor(math.log10(smallest))), max(decimals + 1, 0))
    if middle % 1 == lower % 1 == upper % 1 == 0:
        decimals = min(decimals, 0)
    shown = (f"{round(x, decimals) + 0.0:,.{max(decimals, 0)}f}" for x in (middle, lower, upper))
    return "{}{unit} ({} to {})".format(*shown, unit=unit).replace("-", "−")


def estimate(table: Columns, row: int) -> str:
    return with_interval(*(float(table[key][row]) for key in ("median", "lower", "upper")))


def chance(share: float) -> str:
    """Draws cannot show that a thing is certain."""
    if share > 0.99:
        return "over 99%"
    return "under 1%" if share < 0.01 else f"{share:.0%}"
