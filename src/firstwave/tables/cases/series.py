"""One series of a model file, read by the same steps as any table of counts.

A model file states what its columns hold, and keeps its meaning from release to release. So where
the numbers only cast doubt on that, there is a warning and no question.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from firstwave.arrays import Floats
from firstwave.messages import READ_AS, Notice, note, plural, warning
from firstwave.tables.cases import running_totals
from firstwave.tables.cases.amounts import read_whole_counts
from firstwave.tables.cases.calendar_rows import likely_unit, with_calendar_rows
from firstwave.tables.cases.columns import of_kind
from firstwave.tables.cases.counts import (
    CountOptions,
    Counts,
    GapError,
    Origin,
    counts_of,
    silences_in,
)
from firstwave.tables.cases.headings import meanings
from firstwave.tables.cases.made_dates import with_made_dates
from firstwave.tables.cases.measurements import read_measurements
from firstwave.tables.cells.calendar import Days
from firstwave.tables.cells.dates import read_complete_days, require_one_row_a_date
from firstwave.tables.cells.months import as_years
from firstwave.tables.cells.reshape import chosen_rows
from firstwave.tables.cells.table import Table


def read_series(
    table: Table,
    where: Mapping[str, str],
    date: str,
    count: str,
    options: CountOptions,
    *,
    dated: bool,
) -> tuple[Table, Counts]:
    """Also the rows that were used, to which `source_rows` refers. `dated` is of the model."""
    table = chosen_rows(table, where, date, count)
    joined: frozenset[str] = frozenset()
    if not of_kind(table, "date"):
        table, heading = _with_dates(table, date, count, dated=dated)
        joined, date = meanings(heading) if heading != date else joined, heading
    dates, column = table.column(date), table.column(count)
    days = read_complete_days(table, dates)
    days = as_years(days) if dated else days
    if {"year", "month"} <= joined and not joined & {"day", "week"}:
        days = replace(days, unit="month")
    require_one_row_a_date(table, dates, days)
    notices: list[Notice] = []
    if options.whole:
        values = read_whole_counts(table, column, corrections=options.repair and options.events)
    else:
        values, notices = read_measurements(table, column, options)
    origin = Origin(f"{table.name}, column '{column.name}'", table.options)
    if options.cumulative is None and options.events:
        cumulative = _are_totals(column.name, days, values, origin, options, notices)
        options = replace(options, cumulative=cumulative)
    days = with_calendar_rows(table, dates, days, options)
    counts = _intervals(days, values, origin, replace(options, zeros=options.zeros or "real"))
    may_be_silent = options.zeros is None and options.events and not options.sampled
    if may_be_silent and silences_in(counts).any():
        text = (
            f"{origin.place} has zeros amid many cases, which are fitted as real. If they mean "
            'that nothing was reported, say zeros = "accumulated" or zeros = "missing"; else '
            'zeros = "real".'
        )
        notices.append(warning("no report", text))
    return table, replace(counts, notices=(*days.notices, *notices, *counts.notices))


def _like_counts(values: Floats, options: CountOptions) -> bool:
    """Whole numbers may be reports of cases, even under a likelihood for samples."""
    are_whole = not (values[np.isfinite(values)] % 1).any()
    return not options.sampled or (are_whole and options.detection_limit is None)


def _are_totals(
    heading: str,
    days: Days,
    values: Floats,
    origin: Origin,
    options: CountOptions,
    notices: list[Notice],
) -> bool:
    """Samples rise for weeks in any outbreak, so only whole numbers or a heading cast doubt."""
    rows = np.argsort(days.numbers)
    rows = rows[np.isfinite(values[rows])]
    if not (_like_counts(values, options) or "cumulative" in meanings(heading)):
        return False
    verdict = running_totals.judge(heading, [(days.numbers[rows], values[rows])])
    cumulative = verdict == "totals" and not options.sampled
    if verdict == "totals" or (verdict != "new" and not options.sampled):
        reading = "is read as a running total" if cumulative else "is read as new counts"
        text = (
            f"{origin.place} keeps rising, so it may be cumulative; it {reading}. Say "
            "cumulative = true or cumulative = false."
        )
        notices.append(warning("cumulative", text))
    return cumulative


def _intervals(days: Days, values: Floats, origin: Origin, options: CountOptions) -> Counts:
    rows, unit = np.arange(len(values)), None if options.interval else likely_unit(days)
    by_unit = f'If each row is a calendar {unit}, say interval = "{unit}"' if unit else ""
    try:
        counts = counts_of(rows, days, values, origin, options)
    except GapError as error:
        if not options.sampled:
            raise GapError(f"{error}. {by_unit}" if unit else str(error)) from None
        counts = counts_of(rows, days, values, origin, replace(options, gaps="missing"))
        if not (options.interval or days.unit):
            counts = counts.noting(_uneven_samples(origin, doubtful=_like_counts(values, options)))
    if not options.events or options.cumulative or options.gaps == "accumulated":
        return counts
    length = plural(int(counts.last[0] - counts.first[0]) + 1, "day")
    if unit and np.ptp(np.diff(np.sort(days.numbers))):
        text = f"{origin.place}: each row is read as the total of {length}. {by_unit}."
        return counts.noting(warning("gaps", text))
    is_unstated = not (options.interval or days.unit or days.weekly)
    if is_unstated and not _like_counts(values, options) and counts.last[0] > counts.first[0]:
        text = (
            f"{origin.place}: the likelihood's flows are summed over each row's {length}. For "
            f"samples of one day say interval = 1; else interval = {length.split()[0]}."
        )
        return counts.noting(warning("gaps", text))
    return counts


def _uneven_samples(origin: Origin, *, doubtful: bool) -> Notice:
    text = (
        f"{origin.place}: dates without a row are taken as not sampled. If a row holds all since "
        'the last, say gaps = "accumulated".'
    )
    return warning("gaps", text) if doubtful else note(READ_AS, text)


def _with_dates(table: Table, date: str, count: str, *, dated: bool) -> tuple[Table, str]:
    """Years and weeks are joined only where the column could not serve as day numbers."""
    weeks_are_meant = (table.options.date_format or "").endswith("week")
    if table.has(date) and not (weeks_are_meant or dated):
        return table, date
    made, heading = with_made_dates(table, date if table.has(date) else None, count)
    return made, heading or date
