"""One series of a model file, read by the same steps as any table of counts.

A model file states what its columns hold, and keeps its meaning from release to release. So where
the numbers only cast doubt on that, there is a warning and no question.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from firstwave.messages import warning
from firstwave.tables.cases import running_totals
from firstwave.tables.cases.amounts import read_whole_counts
from firstwave.tables.cases.columns import of_kind
from firstwave.tables.cases.counts import CountOptions, Counts, Origin, counts_of, silences_in
from firstwave.tables.cases.made_dates import with_made_dates
from firstwave.tables.cells.dates import as_months, read_complete_days, require_one_row_a_date
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.reshape import chosen_rows
from firstwave.tables.cells.table import Table


def read_series(
    table: Table, where: Mapping[str, str], date: str, count: str, options: CountOptions
) -> tuple[Table, Counts]:
    """Also the rows that were used, to which `source_rows` refers."""
    table = chosen_rows(table, where, date, count)
    if not of_kind(table, "date"):
        table, date = _with_dates(table, date, count)
    days, column = read_complete_days(table, table.column(date)), table.column(count)
    require_one_row_a_date(table, table.column(date), days)
    if options.interval is None and options.gaps is None:
        days = as_months(days)
    if options.whole:
        values = read_whole_counts(table, column, corrections=options.repair and options.events)
    else:
        values = read_numbers(table, column)
    origin = Origin(f"{table.name}, column '{column.name}'", table.options)
    notices = list(days.notices)
    if options.cumulative is None and options.events:
        rows = np.argsort(days.numbers)
        rows = rows[~np.isnan(values[rows])]
        verdict = running_totals.judge(column.name, [(days.numbers[rows], values[rows])])
        options = replace(options, cumulative=verdict == "totals")
        if verdict != "new":
            reading = (
                "is read as a running total" if options.cumulative else "is read as new counts"
            )
            text = (
                f"{origin.place} keeps rising, so it may be cumulative; it {reading}. Say "
                "cumulative = true or cumulative = false."
            )
            notices.append(warning("cumulative", text))
    stated = replace(options, zeros=options.zeros or "real")
    counts = counts_of(np.arange(len(values)), days, values, origin, stated)
    if options.zeros is None and options.events and silences_in(counts).any():
        text = (
            f"{origin.place} has zeros amid many cases, which are fitted as real. If they mean "
            'that nothing was reported, say zeros = "accumulated" or zeros = "missing"; else '
            'zeros = "real".'
        )
        notices.append(warning("no report", text))
    return table, replace(counts, notices=(*notices, *counts.notices))


def _with_dates(table: Table, date: str, count: str) -> tuple[Table, str]:
    """Years and weeks are joined only where the column could not serve as day numbers."""
    weeks_are_meant = (table.options.date_format or "").endswith("week")
    if table.has(date) and not weeks_are_meant:
        return table, date
    made, heading = with_made_dates(table, date if table.has(date) else None, count)
    return made, heading or date
