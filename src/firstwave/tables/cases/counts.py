"""Dated counts as reporting intervals: which days each row's number covers."""

import re
from dataclasses import dataclass, replace

import numpy as np

from firstwave.arrays import Flags, Floats, Integers
from firstwave.messages import InputError, Notice, listing, note, plural, warning
from firstwave.tables.cells.calendar import Calendar
from firstwave.tables.cells.dates import Days, read_complete_days, require_one_row_a_date
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.table import Column, Table

_ROWS_TO_LOOK_CUMULATIVE = 8


@dataclass(frozen=True)
class CountOptions:
    cumulative: bool = False
    repair: bool = False
    gaps: str | None = None
    """What a date without a row means: "missing", "zero" or "accumulated"."""
    interval: int | None = None
    date_is: str = "end"
    whole: bool = True
    events: bool = True
    """Whether a row counts what happened over an interval, and not a level on its date."""
    opening: str = "baseline"
    """A running total's first row is a "baseline", a "count", or a count "if small"."""


@dataclass(frozen=True)
class Counts:
    """Rows in order of date. Each covers the days from `first` to `last`; NaN is unobserved."""

    first: Integers
    last: Integers
    values: Floats
    source_rows: Integers
    """Each row's index in the table, or -1 for a zero that was filled in."""
    dated: bool
    notices: tuple[Notice, ...] = ()

    def take(self, rows: Flags | Integers | slice) -> "Counts":
        arrays = (self.first, self.last, self.values, self.source_rows)
        first, last, values, source_rows = (array[rows] for array in arrays)
        return Counts(first, last, values, source_rows, self.dated, self.notices)  # type: ignore[arg-type]

    def label(self, day: int) -> str:
        return Calendar(0, self.dated).label(day)

    def noting(self, notice: Notice) -> "Counts":
        return replace(self, notices=(*self.notices, notice))


def read_counts(table: Table, date: Column, count: Column, options: CountOptions) -> Counts:
    days, values = read_complete_days(table, date), read_values(table, count, whole=options.whole)
    require_one_row_a_date(table, date, days)
    place = f"{table.name}, column '{count.name}'"
    return counts_of(np.arange(len(values)), days, values, table, place, options)


def read_values(table: Table, count: Column, *, whole: bool = True) -> Floats:
    values = read_numbers(table, count, counts=whole)
    if whole and (values < 0).any():
        raise table.fault(count, values < 0, "is below zero; correct it or leave it empty")
    if whole and (fractional := values % 1 > 0).any():
        raise table.fault(count, fractional, "is not a whole count; correct it or leave it empty")
    return values


def counts_of(
    rows: Integers, days: Days, values: Floats, table: Table, place: str, options: CountOptions
) -> Counts:
    rows = rows[np.argsort(days.numbers[rows], kind="stable")]
    if days.weekly:
        options = replace(options, interval=options.interval or 7, date_is="end")
    counts = Counts(days.numbers[rows], days.numbers[rows], values[rows], rows, days.dated)
    return _to_intervals(counts, table, place, options)


def looks_cumulative(values: Floats) -> bool:
    """Running totals are sometimes corrected downwards, so a rare small fall is allowed."""
    seen = values[~np.isnan(values)]
    if len(seen) < _ROWS_TO_LOOK_CUMULATIVE or seen[-1] <= seen[0]:
        return False
    steps = np.diff(seen)
    return bool((steps < 0).mean() < 0.05 and (steps >= -0.05 * seen[-1]).all())


def is_named_cumulative(name: str) -> bool:
    return bool(re.search(r"(?<![a-z])cum|accum|kumul|累计|累計", name, re.I))


def _to_intervals(counts: Counts, table: Table, place: str, options: CountOptions) -> Counts:
    """Give rows, sorted and with one date each, the days that they cover."""
    if options.cumulative:
        return _differences(counts, table, place, options)
    if not options.events:
        return counts
    if looks_cumulative(counts.values):
        advice = f"If it is a running total, say {table.options.setting('cumulative')}."
        counts = counts.noting(
            warning("cumulative", f"{place} rises throughout, so it may be cumulative. {advice}")
        )
    return _spaced(counts, table, place, options)


def _differences(counts: Counts, table: Table, place: str, options: CountOptions) -> Counts:
    counts = counts.take(~np.isnan(counts.values))
    totals = counts.values
    falls = np.flatnonzero(np.diff(totals) < 0) + 1
    if len(falls):
        where = listing(
            f"from {totals[at - 1]:,.0f} to {totals[at]:,.0f} on {counts.label(counts.last[at])}"
            for at in falls
        )
        if not options.repair:
            advice = f"correct it, or say {table.options.setting('repair')} to lower earlier totals"
            raise InputError(f"{place}: the running total falls {where}; {advice}")
        totals = np.minimum.accumulate(totals[::-1])[::-1]
        text = f"{place} falls {where}. Earlier totals were lowered to match; the last is kept."
        counts = counts.noting(warning("repair", text))
    if not options.events:
        return replace(counts, values=totals)
    gains = np.diff(totals)
    small = len(gains) and totals[0] <= 3 * gains[:3].max() + 5
    if len(totals) and (options.opening == "count" or (options.opening == "if small" and small)):
        opens = counts.last[0] - _usual_step(np.diff(counts.last), None) + 1
        return replace(
            counts, first=np.append(opens, counts.last[:-1] + 1), values=np.append(totals[0], gains)
        )
    if len(totals) < 2:
        raise InputError(f"{place}: a running total needs at least two rows")
    text = f"{place}: the first total ({counts.label(counts.last[0])}) serves only as a baseline."
    rows = counts.take(slice(1, None)).noting(note("reading", text))
    return replace(rows, first=counts.last[:-1] + 1, values=gains)


def _spaced(counts: Counts, table: Table, place: str, options: CountOptions) -> Counts:
    dates = counts.last
    steps = np.diff(dates)
    length = options.interval or _usual_step(steps, options.gaps)
    forward = options.date_is == "start"
    if options.gaps == "accumulated":
        if forward:
            return replace(counts, last=np.append(dates[1:] - 1, dates[-1] + length - 1))
        return replace(counts, first=np.append(dates[0] - length + 1, dates[:-1] + 1))
    uneven = steps < length if options.gaps == "missing" else steps % length > 0
    odd = uneven if options.gaps else steps != length
    if odd.any():
        raise _gap_error(counts, int(np.argmax(odd)), length, table, place, options)
    if options.gaps == "zero":
        counts = _zero_filled(counts, length)
    first = counts.last if forward else counts.last - length + 1
    counts = replace(counts, first=first, last=first + length - 1)
    if length > 1 and options.interval is None:
        side, other = ("begin", "end") if forward else ("end", "start")
        text = (
            f"{place}: each row is read as the total of the {length} days that {side} on its date. "
            f"If that is wrong, say {table.options.setting('date_is', other)}."
        )
        counts = counts.noting(note("reading", text))
    return counts


def _usual_step(steps: Integers, gaps: str | None) -> int:
    if not len(steps):
        return 1
    if gaps == "accumulated":
        return int(steps[0])
    return int(steps.min()) if gaps is None else int(np.gcd.reduce(steps))


def _gap_error(
    counts: Counts, at: int, length: int, table: Table, place: str, options: CountOptions
) -> InputError:
    before, after = counts.last[at : at + 2]
    cause = (
        f"{place}: {counts.label(after)} comes {plural(after - before, 'day')} after "
        f"{counts.label(before)}, but rows cover {plural(length, 'day')}"
    )
    missing, zero, accumulated = (
        table.options.setting("gaps", choice) for choice in ("missing", "zero", "accumulated")
    )
    if options.gaps:
        return InputError(f"{cause}; correct the dates, or say {accumulated}")
    return InputError(
        f"{cause}. Say what dates without a row mean: {missing} (not observed), {zero} (nothing "
        f"happened) or {accumulated} (counted in the next row)"
    )


def _zero_filled(counts: Counts, length: int) -> Counts:
    dates = np.arange(counts.last[0], counts.last[-1] + 1, length)
    values, source_rows = np.zeros(len(dates)), np.full(len(dates), -1)
    places = (counts.last - dates[0]) // length
    values[places], source_rows[places] = counts.values, counts.source_rows
    return replace(counts, first=dates, last=dates, values=values, source_rows=source_rows)
