"""A dated column, such as of mobility, to set beside the estimates."""

from collections.abc import Mapping

import numpy as np

from firstwave.arrays import Columns
from firstwave.messages import InputError
from firstwave.tables.cases.columns import choose_date, count_candidates, only_one
from firstwave.tables.cases.options import Reading
from firstwave.tables.cells.calendar import Calendar
from firstwave.tables.cells.dates import read_complete_days, require_one_row_a_date
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.files.reader import TableSource


def add_index(
    estimates: Mapping[str, Columns], source: TableSource, name: str | None, date_format: str | None
) -> str:
    """Add it to each place's table, and give its heading there."""
    table = Reading(date_format=date_format).open(source, name)
    date = choose_date(table)
    column = (
        table.column(name)
        if name
        else only_one(table, count_candidates(table, [date]), "the index", "--against-column")
    )
    days = read_complete_days(table, date)
    require_one_row_a_date(table, date, days)
    dates = np.asarray(Calendar(0, days.dated).values(days.numbers))
    known = dict(zip(dates.tolist(), read_numbers(table, column), strict=True))
    heading = (
        f"{column.name}(against)" if column.name in next(iter(estimates.values())) else column.name
    )
    for place in estimates.values():
        place[heading] = np.array([known.get(day, np.nan) for day in place["date"].tolist()])
    if all(np.isnan(place[heading]).all() for place in estimates.values()):
        raise InputError(f"{table.name} has no value on any date of the estimates; check its dates")
    return heading
