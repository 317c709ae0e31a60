"""The pairs of events in a table, between which a delay lies."""

import re
from dataclasses import dataclass, replace

import numpy as np

from firstwave.arrays import Flags, Floats
from firstwave.messages import READ_AS, InputError, Notice, note, plural, warning
from firstwave.surveillance.delays.methods.censored_likelihood import Pairs
from firstwave.tables.cases.amounts import read_whole_counts
from firstwave.tables.cases.columns import only_one, profiles_of
from firstwave.tables.cases.count_column import find_identifier
from firstwave.tables.cases.events import EventDays, event_days, left_out, number_ranges
from firstwave.tables.cases.options import Reading, refuse_unused
from firstwave.tables.cases.triangle import new_reports
from firstwave.tables.cells.clocks import times_of_day
from firstwave.tables.cells.dates import read_days
from firstwave.tables.cells.selection import spelling_key
from firstwave.tables.cells.table import MISSING, Table, row_keys

_WIDEST_RANGE = 366


@dataclass(frozen=True)
class Sample:
    """A pair for each row of the table."""

    table: Table
    pairs: Pairs
    usable: Flags
    title: str
    follow_up: Floats | None = None
    """How long each row was observed, unless the pairs allow for that."""


@dataclass(frozen=True)
class Between:
    """The headings of the columns that hold a delay."""

    start: str | None
    start_until: str | None
    end: str | None
    infector: str | None
    durations: str | None


def between_what(table: Table, given: Between, notices: list[Notice]) -> Between:
    """Left open, it is from a window of exposure to onset, or else from an infector's onset."""
    profiles = profiles_of(table)
    dates = [profile for profile in profiles if profile.kind == "date"]
    opens, closes = (
        [x.name for x in dates if {"exposure", side} <= x.said] for side in ("start", "end")
    )
    if given.start:
        if not given.start_until and [table.column(given.start).name] == opens and len(closes) == 1:
            text = (
                f"'{given.start}' is taken as the very day of exposure, so the delay is too long. "
                f'If it opens a window, say --from-until "{closes[0]}".'
            )
            notices.append(warning("window", text))
        return given
    if given.durations:
        return given
    infectors = [x.name for x in profiles if "infector" in x.said and x.kind in ("text", "number")]
    infectors = [name for name in infectors if _names_cases(table, name)]
    if given.infector is None and len(opens) == len(closes) == 1:
        given = replace(given, start=opens[0], start_until=closes[0])
    elif given.infector is None and len(infectors) == 1:
        given = replace(given, infector=infectors[0])
    elif given.infector is None:
        raise InputError(
            "name two columns of dates with --from and --to, a column of days with --durations, "
            "or a column of infectors' ids with --infector"
        )
    onsets = [profile.column for profile in dates if "onset" in profile.said]
    end = given.end or only_one(table, onsets or [x.column for x in dates], "onsets", "--to").name
    if given.infector:
        text = f"This is the serial interval in '{end}', from each case's '{given.infector}'."
    else:
        text = f"This is the time from the window '{opens[0]}' to '{closes[0]}' until '{end}'."
    notices.append(note(READ_AS, text))
    return replace(given, end=end)


def _case_key(cell: str) -> str:
    """A DataFrame saves 17 as 17.0 in a column that has empty cells."""
    return spelling_key(cell.removesuffix(".0"))


def _names_cases(table: Table, heading: str) -> bool:
    identifier = find_identifier(table, profiles_of(table))
    if identifier is None:
        return False
    ids = set(map(_case_key, table.column(identifier).distinct()[0]))
    named = [text for text in table.column(heading).distinct()[0] if text]
    return 2 * sum(_case_key(text) in ids for text in named) > len(named)


def read_sample(table: Table, between: Between, until: object, notices: list[Notice]) -> Sample:
    if between.durations:
        low, high = number_ranges(table, table.column(between.durations))
        if (empty := np.isnan(low)).any():
            notices.append(left_out(table, empty, f"with nothing in column '{between.durations}'"))
        zeros = np.zeros(len(low))
        pairs = Pairs(zeros.astype(np.int64), low - 0.5, high + 0.5, zeros + np.inf, zeros + 1)
        return Sample(table, pairs, ~empty, f"Days in '{between.durations}'")

    def days_in(heading: str | None) -> EventDays:
        return event_days(table, table.column(str(heading)), notices, until=until, ranges=True)

    if between.infector:
        second = days_in(between.end)
        first = _of_infectors(table, between.infector, second, notices)
        title = "Days from the infector's onset"
    else:
        first, second = days_in(between.start), days_in(between.end)
        title = f"Days from {_event(between.start)} to {_event(between.end)}"
    if between.start_until:
        closes = days_in(between.start_until)
        if (backwards := first.known & closes.known & (closes.latest < first.numbers)).any():
            notices.append(left_out(table, backwards, "whose window ends before it begins"))
        first = replace(first, latest=closes.latest, known=first.known & closes.known & ~backwards)
    sample = sample_between(table, first, second, title, truncated=until is not None)
    if between.infector or between.start_until:
        return sample
    return _to_the_hour(sample, between, notices)


def _to_the_hour(sample: Sample, between: Between, notices: list[Notice]) -> Sample:
    """Dates alone take a first event to be at any hour, which an evening meal was not."""
    table, pairs = sample.table, sample.pairs
    begins, ends = (times_of_day(table.column(str(x))) for x in (between.start, between.end))
    timed = sample.usable & (pairs.width == 1) & (pairs.high - pairs.low == 1)
    timed &= ~np.isnan(begins + ends)
    # One time throughout is a database's stamp, and not when anything happened.
    if len(np.unique(ends[timed])) < 2:
        return sample
    hours, limit = (np.round(24 * x) for x in (pairs.low + ends - begins, pairs.limit - begins))
    pairs = replace(
        pairs,
        width=np.where(timed, 0, pairs.width),
        low=np.where(timed, (hours - 0.5) / 24, pairs.low),
        high=np.where(timed, (hours + 0.5) / 24, pairs.high),
        limit=np.where(timed, (limit + 0.5) / 24, pairs.limit),
    )
    text = f"The times of day are used, to the nearest hour, in {plural(int(timed.sum()), 'row')}."
    notices.append(note(READ_AS, text))
    return replace(sample, pairs=pairs)


def _event(heading: str | None) -> str:
    return re.sub(r"(?i)^date[ _](of[ _])?(?=\w)|(?<=\w)[ _]date$", "", str(heading))


def _of_infectors(table: Table, heading: str, days: EventDays, notices: list[Notice]) -> EventDays:
    identifier = find_identifier(table, [x for x in profiles_of(table) if x.name != heading])
    if identifier is None:
        raise InputError(
            f"{table.name} has no column of case ids to look '{heading}' up in; head it 'id'"
        )
    row_of = {_case_key(cell): row for row, cell in enumerate(table.column(identifier).cells())}
    named = [_case_key(cell) for cell in table.column(heading).cells()]
    given = np.array([name not in MISSING for name in named])
    rows = np.array([row_of.get(name, -1) for name in named])
    found = given & (rows >= 0) & (rows != np.arange(len(rows)))
    known = found & days.known[rows]
    if (lost := given & ~known & days.known).any():
        notices.append(left_out(table, lost, "whose infector is not in the table, or has no date"))
    return replace(days, numbers=days.numbers[rows], latest=days.latest[rows], known=known)


def sample_between(
    table: Table, first: EventDays, second: EventDays, title: str, *, truncated: bool
) -> Sample:
    if first.dated != second.dated:
        raise InputError(
            f"{table.name}: one column has dates and the other day numbers; use one kind"
        )
    usable = first.known & second.known
    start, end = (
        np.where(usable, days.numbers - 6 if days.weekly else days.numbers, 0)
        for days in (first, second)
    )
    width = np.where(usable, first.latest - start + 1, 1)
    if (wide := width > _WIDEST_RANGE).any():
        raise InputError(
            f"{table.name}, {table.name_rows(wide)}: the first event spans over {_WIDEST_RANGE} "
            "days; check its years"
        )
    limit = second.last - start + 1.0
    high = np.minimum(np.where(usable, second.latest, 0) - start + 1.0, limit)
    observed = limit if truncated else limit + np.inf
    pairs = Pairs(width, end - start + 0.0, high, observed, np.ones(len(width)))
    return Sample(table, pairs, usable, title, None if truncated else limit)


def weighted(
    sample: Sample, between: Between, count: str | None, reading: Reading, notices: list[Notice]
) -> Sample:
    """Each row stands for as many pairs as `count` says."""
    table, usable = sample.table, sample.usable
    if count is None or between.start is None:
        reason = "the table has no counts by two dates"
        refuse_unused(reason, cumulative=reading.cumulative, incident=reading.incident)
    if count is None:
        return sample
    starts = read_days(table, table.column(between.start)) if between.start else None
    if starts is None or not starts.known.all():
        weights = np.nan_to_num(read_whole_counts(table, table.column(count)))
    else:
        ends = read_days(table, table.column(str(between.end))).numbers
        labels = [profile.column for profile in profiles_of(table) if profile.is_label]
        subgroups = row_keys(labels, len(table.rows))
        weights, cumulative = new_reports(
            table, count, starts.numbers, ends, subgroups, reading, notices
        )
        if cumulative:
            notices.append(note(READ_AS, f"'{count}' holds each date's total so far."))
            # The first snapshot lumps together all earlier reports, so it hides their delays.
            usable = usable & (starts.numbers >= ends[usable].min())
    return replace(
        sample, pairs=replace(sample.pairs, weight=weights), usable=usable & (weights > 0)
    )
