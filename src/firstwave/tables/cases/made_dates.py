"""Dates for a table that has none: from years with weeks or months, or from its row numbers."""

import re
from dataclasses import replace

import numpy as np

from firstwave.messages import READ_AS, InputError, note, warning
from firstwave.tables.cases.columns import Profile, numbers_the_rows, profiles_of
from firstwave.tables.cases.headings import meanings
from firstwave.tables.cells.questions import WEEKS
from firstwave.tables.cells.table import Column, Table, plain
from firstwave.tables.cells.written_dates import WEEK_FORMATS, is_valid_week


def with_made_dates(table: Table, date: str | None, count: str | None) -> tuple[Table, str | None]:
    """Also the heading of the dates, if it is known by now."""
    profiles = [profile for profile in profiles_of(table) if profile.name != count]
    year, month, week, day = (_part(profiles, unit) for unit in ("year", "month", "week", "day"))
    if date and year and not (month or week or day) and _may_be_weeks(table.column(date)):
        week = table.column(date)
    units = [column for column in (year, month, week, day) if column]
    if date is not None and not any(table.column(date) is column for column in units):
        return table, date
    if year and month and day:
        return _joined(table, "{}-{}-{}", year, month, day)
    if year and week:
        kind = table.options.date_format or _kind_of_week(table, year, week)
        if kind not in WEEK_FORMATS:
            text = f"{table.name} has weeks and no dates; {_week_choices(table)}"
            raise InputError(text, choices=WEEKS)
        table = replace(table, options=replace(table.options, date_format=kind))
        return _joined(table, "{}-W{}", year, week)
    if year and month:
        return _joined(table, "1 {1} {0}" if month.cell(0).isalpha() else "{}-{}-1", year, month)
    if week and date is not None and table.column(date) is week:
        return _numbered_weeks(table, week), date
    if date is None and not units:
        return _numbered_rows(table, profiles)
    return table, date


def _may_be_weeks(column: Column) -> bool:
    """Beside a year, under a heading that is not known."""
    numbers = [int(text) if text.isdecimal() else 0 for text in map(_unit, column.distinct()[0])]
    return min(numbers) >= 1 and 12 < max(numbers) <= 53 and "date" not in meanings(column.name)


def _unit(cell: str) -> str:
    """A year, month, week or day, which a DataFrame may have saved as 2020.0."""
    return plain(cell).removesuffix(".0")


def _part(profiles: list[Profile], unit: str) -> Column | None:
    others = {"year", "month", "week", "day", "cases", "deaths", "new", "date"} - {unit}
    found = [
        profile.column
        for profile in profiles
        if unit in profile.said
        and not profile.said & others
        and (profile.kind == "number" or unit != "year")
        and all(len(_unit(text)) <= (9 if unit == "month" else 4) for text in profile.sample)
    ]
    return found[0] if len(found) == 1 else None


def _joined(table: Table, form: str, *units: Column) -> tuple[Table, str]:
    heading = " and ".join(column.name for column in units)
    cells = [[re.sub(r"^\D+(?=\d)", "", _unit(text)) for text in x.cells()] for x in units]
    made = Column.of(heading, [form.format(*parts) for parts in zip(*cells, strict=True)])
    others = tuple(column for column in table.columns if not any(column is x for x in units))
    return replace(table, columns=(made, *others)), heading


def _week_choices(table: Table) -> str:
    mmwr, iso = (table.options.setting("date_format", kind) for kind in ("mmwr-week", "iso-week"))
    return f"say {mmwr} if they end on Saturday, as in the Americas, or {iso} if on Sunday"


def _kind_of_week(table: Table, year: Column, week: Column) -> str:
    said = meanings(year.name) | meanings(week.name)
    if said & {"mmwr", "iso"}:
        return "iso-week" if "iso" in said else "mmwr-week"
    pairs = zip(year.cells(), week.cells(), strict=True)
    long_years = {_unit(a) for a, b in pairs if _unit(b) == "53"}
    kinds = [x for x in WEEK_FORMATS if all(is_valid_week(f"{a}-W53", x) for a in long_years)]
    if len(kinds) != 1:
        raise InputError(
            f"{table.name}: columns '{year.name}' and '{week.name}' do not show which weeks these "
            f"are; {_week_choices(table)}",
            choices=WEEKS,
        )
    return kinds[0]


def _numbered_weeks(table: Table, week: Column) -> Table:
    cells = week.cells()
    if not all(cell.isdecimal() for cell in cells):
        return table
    numbers = np.array(cells, int)
    if numbers.max() >= 52 and (np.diff(np.unique(numbers)) > 4).any():
        raise InputError(
            f"{table.name}: the weeks of column '{week.name}' run over a new year; add a column "
            "'year', or write weeks like 2020-W05"
        )
    text = f"Column '{week.name}' numbers weeks, so week 1 is days 1 to 7, and so on."
    table = table.with_column(Column.of(week.name, list(map(str, 7 * numbers))))
    return table.noting(warning("weeks", text))


def _numbered_rows(table: Table, profiles: list[Profile]) -> tuple[Table, str | None]:
    """A bare vector of counts, as R saves it."""
    if any(
        profile.said & {"day", "date", "week"} or profile.kind == "text" for profile in profiles
    ):
        return table, None
    first = table.columns[0]
    numbered = len(table.columns) == 2 and not first.name and numbers_the_rows(first)
    if not numbered and len(table.columns) > 1:
        return table, None
    day = Column.of("day", [str(row + 1) for row in range(len(table.rows))])
    table = replace(table, columns=(day, table.columns[-1]))
    text = f"It has no dates, so its rows are days 1 to {len(table.rows)}."
    return table.noting(note(READ_AS, text)), "day"
