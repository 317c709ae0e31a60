"""A parameter's values by day, from a dated column of a table."""

from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats, Integers
from firstwave.messages import InputError, Notice
from firstwave.tables.cells.calendar import Calendar
from firstwave.tables.cells.dates import read_complete_days, require_one_row_a_date
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.reshape import chosen_rows
from firstwave.tables.cells.table import ReadOptions
from firstwave.tables.files.locate import DataFile
from firstwave.tables.files.reader import TableSource, read_table


@dataclass(frozen=True)
class DatedColumn:
    file: DataFile
    date: str
    column: str
    where: tuple[tuple[str, str], ...]
    reading: ReadOptions


@dataclass(frozen=True)
class DatedValues:
    numbers: Integers
    """Ordinals of dates or day numbers, rising."""
    values: Floats
    dated: bool
    sha256: str
    notices: tuple[Notice, ...] = ()

    def by_day(self, calendar: Calendar, days: int, fill: str | float | None) -> Floats:
        if self.dated != calendar.dated:
            raise InputError("the table and the model must both use dates, or both day numbers")
        wanted = calendar.first + np.arange(days)
        latest = np.searchsorted(self.numbers, wanted, side="right") - 1
        known = self.numbers[latest] == wanted
        if fill == "linear":
            return np.interp(wanted, self.numbers, self.values)
        if fill == "previous":
            return self.values[np.maximum(latest, 0)]
        if fill is None and not known.all():
            raise InputError(
                f"no value for {calendar.label(int(np.argmin(known)))}; say what such days take: "
                'fill = 0 (or another number), fill = "previous" or fill = "linear"'
            )
        return np.where(known, self.values[latest], float(fill or 0))


def read_dated(source: TableSource, wanted: DatedColumn) -> DatedValues:
    table = read_table(source, wanted.reading, (wanted.date, wanted.column))
    table = chosen_rows(table, dict(wanted.where), wanted.date, wanted.column)
    date = table.column(wanted.date)
    days, values = read_complete_days(table, date), read_numbers(table, table.column(wanted.column))
    require_one_row_a_date(table, date, days)
    order = [at for at in np.argsort(days.numbers) if not np.isnan(values[at])]
    if not order:
        raise InputError(f"{table.name}: column '{wanted.column}' is empty")
    return DatedValues(days.numbers[order], values[order], days.dated, table.sha256, table.notices)
