"""Dated counts as reporting intervals: which days each row's number covers."""

from dataclasses import dataclass, replace

import numpy as np

from firstwave.arrays import Flags, Floats, Integers
from firstwave.messages import READ_AS, Choice, InputError, Notice, listing, note, plural, warning
from firstwave.tables.cases.running_totals import dropouts
from firstwave.tables.cases.zeros import Silences, find_silences, stated_silences
from firstwave.tables.cells.calendar import Calendar, Days
from firstwave.tables.cells.months import first_days, unit_label, unit_numbers
from firstwave.tables.cells.questions import GAPS, offering, rows_dated
from firstwave.tables.cells.table import ReadOptions


class GapError(InputError):
    """Some dates have no row, and the user has not said what that means."""


@dataclass(frozen=True)
class CountOptions:
    cumulative: bool | None = False
    """None leaves it to the numbers."""
    repair: bool = False
    gaps: str | None = None
    """What a date without a row means: "missing", "zero" or "accumulated"."""
    interval: int | None = None
    date_is: str = "end"
    whole: bool = True
    events: bool = True
    """Whether a row counts what happened over an interval, and not a level on its date."""
    first_total_counts: bool = False
    """Whether a running total's first row is a count too, or only a baseline."""
    zeros: str | None = None
    """What a zero means: "real", "missing" or "accumulated". None leaves it to the numbers."""
    unit: str | None = None
    """The word month or year, in place of an `interval`."""
    positive: bool = False
    """Whether the values are measurements that cannot be 0."""
    detection_limit: float | str | None = None
    """A number, or the heading of a column."""

    @property
    def sampled(self) -> bool:
        """Whether rows are measurements, which are taken on any days and may rise for long."""
        return self.positive or self.detection_limit is not None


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
    opens_with_backlog: bool = False
    counted_in: str | None = None
    """While intervals are worked out, `first` and `last` may count months or years."""
    awaited: int = 0
    """Days after the last row whose zeros were read as not yet reported."""
    joined_from: int = 0
    """The days in a row of the table, if rows were since joined or dropped for their zeros."""
    unit: str | None = None
    """The word month or year, if the table's rows are those of the calendar."""

    @property
    def row_days(self) -> int:
        """The days in a row of the table: 30 for months, and 1 if rows are irregular."""
        lengths = self.last - self.first + 1
        in_months = lengths.min() >= 28 and 0 < np.ptp(lengths) <= 3
        return self.joined_from or (30 if in_months else int(np.gcd.reduce(lengths)))

    @property
    def end(self) -> int:
        return int(self.last[-1]) + self.awaited

    def take(self, rows: Flags | Integers | slice) -> "Counts":
        return replace(
            self,
            first=self.first[rows],
            last=self.last[rows],
            values=self.values[rows],
            source_rows=self.source_rows[rows],
        )

    def totals(self, first: Integers, last: Integers) -> Floats:
        """What was reported within each window of days. NaN where a day of it has no count."""
        rows = self.take(~np.isnan(self.values))
        sums, covered = (
            np.append(0, np.cumsum(x)) for x in (rows.values, rows.last - rows.first + 1)
        )

        def days_up_to(day: Integers) -> Integers:
            begun = np.searchsorted(rows.first, day, side="right")
            return covered[begun] - np.where(
                begun > 0, np.append(0, rows.last)[begun] - day, 0
            ).clip(0)

        whole = days_up_to(last) - days_up_to(first - 1) == last - first + 1
        after, before = (np.searchsorted(rows.last, x, side="right") for x in (last, first - 1))
        return np.where(whole, sums[after] - sums[before], np.nan)

    def shared_totals(self, first: Integers, last: Integers) -> Floats:
        """As `totals`, but a row that lies across a window's edge is shared out by its days."""
        edges = np.column_stack([self.first - 1, self.last]).ravel()
        sums = np.repeat(np.append(0, np.nancumsum(self.values)), 2)[1:-1]
        shared = np.interp(last, edges, sums) - np.interp(first - 1, edges, sums)
        return np.where(np.isnan(self.totals(first, last)), np.nan, shared)

    def label(self, day: int) -> str:
        if self.counted_in:
            return unit_label(day, self.counted_in)
        return Calendar(0, self.dated).label(day)

    def noting(self, notice: Notice) -> "Counts":
        return replace(self, notices=(*self.notices, notice))


@dataclass(frozen=True)
class Origin:
    """Where some counts are from, for messages, and how the user gives options there."""

    place: str
    options: ReadOptions

    def say(self, name: str, value: str | None = None) -> str:
        return self.options.setting(name, value)


def counts_of(
    rows: Integers, days: Days, values: Floats, origin: Origin, options: CountOptions
) -> Counts:
    """The intervals of these `rows`, which must each have a date of their own."""
    rows = rows[np.argsort(days.numbers[rows], kind="stable")]
    ends, unit = days.numbers[rows], days.unit if options.events else None
    if days.weekly:
        options = replace(options, interval=options.interval or 7, date_is="end")
    if unit:
        # With rows that run on over a gap, the date still says to which side they run.
        runs_on = options.gaps == "accumulated" and not options.cumulative
        options = replace(options, interval=1, date_is=options.date_is if runs_on else "end")
        ends = unit_numbers(ends, unit)
    counts = Counts(ends, ends, values[rows], rows, days.dated, counted_in=unit, unit=days.unit)
    if options.cumulative:
        counts = _from_totals(counts, origin, options)
    elif options.events:
        counts = _spaced(_without_corrections(counts, origin, options), origin, options)
    if unit:
        first, after = (first_days(numbers, unit) for numbers in (counts.first, counts.last + 1))
        counts = replace(counts, first=first, last=after - 1, counted_in=None)
    return with_zeros_read(counts, origin, options.zeros) if options.events else counts


def _never_falling(totals: Floats) -> Floats:
    """A correction takes back cases that were counted before it, so earlier totals are lowered."""
    return np.minimum.accumulate(totals[::-1])[::-1].clip(0)


def corrected(gains: Floats) -> Floats:
    """New counts, with each one below zero taken off those before it."""
    return np.diff(_never_falling(np.nancumsum(gains)), prepend=0)


def _without_corrections(counts: Counts, origin: Origin, options: CountOptions) -> Counts:
    negative = np.flatnonzero(counts.values < 0)
    if not len(negative) or not options.whole:
        return counts
    where = listing(
        f"{counts.values[at]:,.0f} on {counts.label(counts.last[at])}" for at in negative
    )
    if not options.repair:
        raise InputError(
            f"{origin.place} is below zero: {where}. Correct it or, if it takes back earlier "
            f"cases, say {origin.say('repair')}"
        )
    values = corrected(counts.values)
    text = f"{origin.place} has {where}. That was taken off the counts before, to keep the total."
    repaired = replace(counts, values=np.where(np.isnan(counts.values), np.nan, values))
    return repaired.noting(warning("repair", text))


def _from_totals(counts: Counts, origin: Origin, options: CountOptions) -> Counts:
    counts = counts.take(~np.isnan(counts.values))
    if (missed := dropouts(counts.values) & (options.repair | (counts.values == 0))).any():
        days = listing(map(counts.label, counts.last[missed]), most=3)
        text = f"{origin.place} drops far below its total on {days}, which is read as no report."
        counts = counts.take(~missed).noting(warning("no report", text))
    totals = counts.values
    if len(falls := np.flatnonzero(np.diff(totals) < 0) + 1):
        where = listing(
            f"from {totals[at - 1]:,.0f} to {totals[at]:,.0f} on {counts.label(counts.last[at])}"
            for at in falls
        )
        if not options.repair:
            advice = f"correct it, or say {origin.say('repair')} to lower earlier totals"
            raise InputError(f"{origin.place}: the running total falls {where}; {advice}")
        totals = _never_falling(totals)
        text = (
            f"{origin.place} falls {where}. Earlier totals were lowered to match; the last is kept."
        )
        counts = counts.noting(warning("repair", text))
    if not options.events:
        return replace(counts, values=totals)
    if len(totals) < (1 if options.first_total_counts else 2):
        raise InputError(f"{origin.place}: a running total needs at least two rows")
    length = options.interval or _usual_step(np.diff(counts.last), None)
    if options.date_is == "start":
        counts = replace(counts, last=counts.last + length - 1)
    gains = np.diff(totals)
    backlog = bool(len(gains) and totals[0] > 3 * gains[:3].max() + 5)
    counts = replace(counts, values=np.append(totals[0], gains), opens_with_backlog=backlog)
    if options.gaps == "zero" and not (np.diff(counts.last) % length).any():
        counts = _zero_filled(counts, length)
    counts = replace(counts, first=np.append(counts.last[0] - length, counts.last[:-1]) + 1)
    if options.first_total_counts:
        return counts
    day = counts.label(counts.last[0])
    text = f"{origin.place}: the first total ({day}) serves only as a baseline."
    counts = replace(counts.take(slice(1, None)), opens_with_backlog=False)
    return counts.noting(note("reading", text))


def _spaced(counts: Counts, origin: Origin, options: CountOptions) -> Counts:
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
        raise _gap_error(counts, int(np.argmax(odd)), length, origin, options)
    if options.gaps == "zero":
        counts = _zero_filled(counts, length)
    first = counts.last if forward else counts.last - length + 1
    counts = replace(counts, first=first, last=first + length - 1)
    if length > 1 and options.interval is None:
        side, other = ("begin", "end") if forward else ("end", "start")
        text = (
            f"Each row is the total of the {length} days that {side} on its date; if not, say "
            f"{origin.say('date_is', other)}."
        )
        counts = counts.noting(offering(note(READ_AS, text), rows_dated(other)))
    return counts


def _usual_step(steps: Integers, gaps: str | None) -> int:
    if not len(steps):
        return 1
    if gaps == "accumulated":
        return int(steps[0])
    return int(steps.min()) if gaps is None else int(np.gcd.reduce(steps))


def _gap_error(
    counts: Counts, at: int, length: int, origin: Origin, options: CountOptions
) -> InputError:
    before, after = counts.last[at : at + 2]
    unit = counts.counted_in or "day"
    cause = (
        f"{origin.place}: {counts.label(after)} comes {plural(after - before, unit)} after "
        f"{counts.label(before)}, but rows cover {plural(length, unit)}"
    )
    missing, zero, accumulated = (
        origin.say("gaps", choice) for choice in ("missing", "zero", "accumulated")
    )
    if options.gaps:
        return InputError(f"{cause}; correct the dates, or say {accumulated}", choices=GAPS[2:])
    return GapError(
        f"{cause}. Say what dates without a row mean: {missing} (not observed), {zero} (nothing "
        f"happened) or {accumulated} (counted in the next row)",
        choices=GAPS,
    )


def _zero_filled(counts: Counts, length: int) -> Counts:
    dates = np.arange(counts.last[0], counts.last[-1] + 1, length)
    values, source_rows = np.zeros(len(dates)), np.full(len(dates), -1)
    places = (counts.last - dates[0]) // length
    values[places], source_rows[places] = counts.values, counts.source_rows
    return replace(counts, first=dates, last=dates, values=values, source_rows=source_rows)


def silences_in(counts: Counts) -> Silences:
    """Zeros that were filled in at the user's word are real, and a backlog is no day's level."""
    values = np.where(counts.source_rows < 0, np.nan, counts.values)
    if counts.opens_with_backlog:
        values[0] = np.nan
    return find_silences(values, daily=counts.last[-1] - counts.first[0] + 1 == len(values))


def with_zeros_read(counts: Counts, origin: Origin, meaning: str | None) -> Counts:
    if meaning == "real" or not (counts.values == 0).any():
        return counts
    silences = stated_silences(counts.values, meaning) if meaning else silences_in(counts)
    if not silences.any():
        return counts
    for notice in () if meaning else _silence_notices(counts, silences, origin):
        counts = counts.noting(offering(notice, Choice("The zeros are real", {"zeros": "real"})))
    kept = np.flatnonzero(~silences.accumulated)
    first = counts.first.copy()
    first[kept] = counts.first[np.append(0, kept[:-1] + 1)]
    if silences.weekly and (week_later := counts.last[kept] == counts.last[kept[0]] + 7).any():
        # The first report covers as many days as those on its day of the week do.
        first[kept[0]] = min(first[kept[0]], first[kept[week_later][0]] - 7)
    values = np.where(silences.missing, np.nan, counts.values)
    awaited = int(counts.last[-1] - counts.last[~silences.awaited][-1])
    return replace(
        counts, first=first, values=values, awaited=awaited, joined_from=counts.row_days
    ).take(~silences.accumulated & ~silences.awaited)


def _silence_notices(counts: Counts, silences: Silences, origin: Origin) -> list[Notice]:
    notices, way_out = [], f"If nothing happened then, say {origin.say('zeros', 'real')}."
    if silences.weekly:
        text = (
            f"{origin.place} is 0 on the same days of each week, so their cases are taken to be in "
            f"the next report. {way_out}"
        )
        notices.append(warning("batch reports", text))
    elif (doubted := silences.accumulated | silences.missing).any():
        days = listing(map(counts.label, counts.last[doubted]), most=3)
        text = (
            f"{origin.place} is 0 on {days}, amid many cases, which is read as no report. {way_out}"
        )
        notices.append(warning("no report", text))
    if silences.awaited.any():
        last_day = counts.label(counts.last[~silences.awaited][-1])
        text = (
            f"{origin.place} ends in {plural(int(silences.awaited.sum()), 'zero')}, read as not "
            f"yet reported, so its results end on {last_day}. {way_out}"
        )
        notices.append(warning("last zeros", text))
    return notices
