"""Whether the rows of a model's series are calendar months or years."""

from dataclasses import replace

import numpy as np

from firstwave.arrays import Integers
from firstwave.messages import READ_AS, Notice, note, warning
from firstwave.tables.cases.counts import CountOptions
from firstwave.tables.cells.calendar import Days
from firstwave.tables.cells.months import begin_units, first_days, shown_unit, unit_numbers
from firstwave.tables.cells.table import Column, Table

_LENGTHS = {"month": (28, 31), "year": (365, 366)}


def with_calendar_rows(table: Table, column: Column, days: Days, options: CountOptions) -> Days:
    """A level that is dated by a whole month or year is that of its last day."""
    written = days.unit or ("week" if days.weekly else None)
    stated = options.unit or (days.unit and options.interval)
    if written and stated and stated != written and (written, stated) != ("month", "year"):
        problem = f"is a whole {written}, which `interval` contradicts; remove that key"
        raise table.fault(column, days.known, problem)
    unit = options.unit or _recognised(days, options)
    if not unit or not days.dated:
        return days
    numbers = unit_numbers(days.numbers, unit)
    _require_one_row_each(table, column, numbers, unit)
    notices = _notices(table, column, days, unit, options)
    last_days = first_days(numbers + 1, unit) - 1
    return replace(days, numbers=last_days, unit=unit, notices=(*days.notices, *notices))


def likely_unit(days: Days) -> str | None:
    """For dates within each month or year, such as the 15th, which show too little to go by."""
    steps = np.diff(np.unique(days.numbers)).astype(np.int64)
    if days.dated and not days.unit and len(steps) > 1 and (steps % 7).any():
        return next((x for x, (low, high) in _LENGTHS.items() if low <= steps.min() <= high), None)
    return None


def _recognised(days: Days, options: CountOptions) -> str | None:
    if days.unit or options.interval or not options.events:
        return days.unit
    unit = shown_unit(days)
    if unit and options.gaps == "accumulated" and not options.cumulative:
        # These rows run from date to date, which may be by quarters or from each 2nd to the 1st.
        edges = days.numbers + (options.date_is == "end")
        apart = np.diff(np.sort(unit_numbers(days.numbers, unit))).min()
        return unit if apart == 1 and begin_units(edges, unit).all() else None
    if unit and options.cumulative and options.date_is == "end":
        # A running total on the 1st does not yet hold that month.
        return unit if begin_units(days.numbers + 1, unit).all() else None
    return unit


def _require_one_row_each(table: Table, column: Column, numbers: Integers, unit: str) -> None:
    distinct, rows = np.unique(numbers, return_counts=True)
    if (rows > 1).any():
        problem = f"shares its {unit} with another row; add them up, or change `interval`"
        raise table.fault(column, numbers == distinct[np.argmax(rows > 1)], problem)


def _notices(
    table: Table, column: Column, days: Days, unit: str, options: CountOptions
) -> list[Notice]:
    if not options.events:
        return [note(READ_AS, f"Each row is the level on the last day of its {unit}.")]
    if days.unit == unit:
        return [note(READ_AS, f"Each row is a {unit}.")]
    if not options.unit:
        text = (
            f"Each row is the total of the {unit} that holds its date; if it is of that day "
            "alone, say interval = 1."
        )
        return [note(READ_AS, text)]
    if (begin_units(days.numbers, unit) | begin_units(days.numbers + 1, unit)).all():
        return []
    text = (
        f"{table.name}, column '{column.name}': each row is taken as the calendar {unit} that "
        "holds its date. If rows run from one date to the next, remove `interval` and say "
        'gaps = "accumulated".'
    )
    return [warning("dates", text)]
