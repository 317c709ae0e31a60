"""A column of text as days. A reading that the column does not settle is never guessed."""

import datetime
import re
from dataclasses import replace

import numpy as np

from firstwave.arrays import Integers
from firstwave.messages import READ_AS, Choice, InputError, Notice, note, warning
from firstwave.tables.cells.calendar import MAX_DAYS, Days
from firstwave.tables.cells.clocks import without_clocks
from firstwave.tables.cells.months import are_months, first_of_month, is_month
from firstwave.tables.cells.placeholders import placeholders
from firstwave.tables.cells.questions import WEEKS, offering
from firstwave.tables.cells.table import MISSING, Column, Table
from firstwave.tables.cells.written_dates import (
    DATE_FORMATS,
    WEEK,
    WEEK_FORMATS,
    WEEK_SPAN,
    YEAR_LAST,
    bare_date,
    day_number,
    is_week,
    ordinal_of,
)

_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_NONE = np.iinfo(np.int64).min


def read_days(table: Table, column: Column) -> Days:
    key = ("days", table.options)
    if key not in column.cache:
        column.cache[key] = _read_days(table, column)
    return column.cache[key]


def _read_days(table: Table, column: Column) -> Days:
    texts, codes = without_clocks(column).distinct()
    texts = [bare_date(text) for text in texts]
    no_dates = placeholders(texts)
    texts = ["" if text in no_dates else text for text in texts]
    empty = np.array([text in MISSING for text in texts])
    order = table.options.date_format or _kind_of_week(column, texts)
    order = order or _settled_order(table, column, texts, codes)
    numbers = np.array([_or_none(ordinal_of(text, order)) for text in texts])
    notices = []
    if monthly := are_months(column, texts, order):
        numbers = np.array([_or_none(ordinal_of(first_of_month(text), order)) for text in texts])
    elif (unswapped := _swapped_back(texts, numbers)) is not None:
        numbers = unswapped
        text = (
            f"{table.name}, column '{column.name}': a spreadsheet swapped day and month in the "
            "cells that it took for dates, and left the others as text. They are swapped back; "
            "check some against the source."
        )
        notices.append(warning("swapped dates", text))
    counted = np.array([_or_none(day_number(text)) for text in texts])
    dated = bool((numbers != _NONE)[codes].sum() >= (counted != _NONE)[codes].sum())
    numbers = numbers if dated else counted
    known = numbers != _NONE
    weekly = bool(dated and known.any()) and not monthly
    weekly = weekly and all(is_week(texts[at]) for at in np.flatnonzero(known))
    if weekly and not all(WEEK_SPAN.fullmatch(texts[at]) for at in np.flatnonzero(known)):
        notices.append(_week_note(table, order))
    unreadable = ~known & ~empty
    unit = "month" if monthly else None
    return Days(
        numbers[codes], empty[codes], unreadable[codes], dated, weekly, unit, tuple(notices)
    )


def _kind_of_week(column: Column, texts: list[str]) -> str | None:
    """As the heading says, if the cells are weeks."""
    heading = column.name.casefold()
    if not any(WEEK.fullmatch(text) for text in texts[:50]):
        return None
    if "iso" in heading:
        return "iso-week"
    return "mmwr-week" if re.search(r"mmwr|epi[^a-z]?w|epidemiol", heading) else None


def _week_note(table: Table, order: str) -> Notice:
    if order == "mmwr-week":
        return offering(note(READ_AS, "Weeks are MMWR weeks, which end on Saturday."), *WEEKS)
    other = table.options.setting("date_format", "mmwr-week")
    text = f"Weeks are ISO weeks, which end on Sunday; else say {other}."
    return offering(note(READ_AS, text), *WEEKS)


def _swapped_back(texts: list[str], numbers: Integers) -> Integers | None:
    """A spreadsheet set to the other order converts 03/02 wrongly, and cannot convert 13/02.

    So its dates all have a day of 12 or less, the texts never do, and swapping closes the ranks.
    """
    typed = {at: match for at, text in enumerate(texts) if (match := _ISO.fullmatch(text))}
    if not typed or any(int(match[3]) > 12 for match in typed.values()):
        return None
    left = [match for text in texts if (match := YEAR_LAST.fullmatch(text))]
    if not left or any(max(int(match[1]), int(match[3])) <= 12 for match in left):
        return None
    swapped = numbers.copy()
    for at, match in typed.items():
        swapped[at] = _or_none(ordinal_of(f"{match[1]}-{match[3]}-{match[2]}", "day-first"))
    known = (numbers != _NONE) & (swapped != _NONE)
    return swapped if known.any() and swapped[known].std() < numbers[known].std() else None


def with_settled_order(table: Table, column: Column) -> Table:
    """For a table that will be split: what any row shows of day and month holds for every part."""
    texts, codes = without_clocks(column).distinct()
    try:
        order = table.options.date_format or _settled_order(
            table, column, list(map(bare_date, texts)), codes
        )
    except InputError:
        return table
    return replace(table, options=replace(table.options, date_format=order))


def read_complete_days(table: Table, column: Column) -> Days:
    """For tables in which every row must have a day."""
    days = read_days(table, column)
    if days.unreadable.any():
        weeks = " or ".join(table.options.setting("date_format", f) for f in WEEK_FORMATS)
        like_week = WEEK.fullmatch(bare_date(column.cell(int(np.argmax(days.unreadable)))))
        advice = f"if it is a week, say {weeks}" if like_week else "write it like 2020-01-23"
        choices = WEEKS if like_week else ()
        raise table.fault(column, days.unreadable, f"is not a date; {advice}", *choices)
    if days.empty.any():
        raise table.fault(column, days.empty, "is not a date; fill it in or remove the row")
    check_span(table, column, days)
    return days


def require_one_row_a_date(table: Table, column: Column, days: Days) -> None:
    ordered = np.sort(days.numbers)
    if (repeats := np.diff(ordered) == 0).any():
        advice = "keep one row a date"
        if table.options.in_model_file:
            advice += ', pick some with where = { place = "..." }, or fit each with `batch`'
        rows = days.numbers == ordered[np.argmax(repeats)]
        raise table.fault(column, rows, f"is the date of more than one row; {advice}")


def looks_like_date(text: str) -> bool:
    text = bare_date(text)
    return any(ordinal_of(text, order) is not None for order in DATE_FORMATS[:2]) or (
        len(text) > 6 and is_month(text)
    )


def read_day(text: object, dated: bool, what: str) -> int:
    """A day that is given as an option, and so must be beyond doubt."""
    bare = bare_date(str(text))
    found = (
        {ordinal_of(bare, order) for order in DATE_FORMATS[:2]} - {None}
        if dated
        else {day_number(bare)}
    )
    if len(found) != 1 or (day := found.pop()) is None:
        raise InputError(
            f"{what} is '{text}'; write "
            f"{'a date like 2020-01-23' if dated else 'a day number, as the table has'}"
        )
    return day


def check_span(table: Table, column: Column, days: Days) -> None:
    known = days.numbers[days.known]
    if len(known) and np.ptp(known) > MAX_DAYS:
        far = days.known & (np.abs(days.numbers - np.median(known)) > MAX_DAYS / 2)
        problem = f"makes the dates span over the limit of {MAX_DAYS:,} days; check its year"
        raise table.fault(column, far, problem)


def _or_none(number: int | None) -> int:
    return _NONE if number is None else number


def _settled_order(table: Table, column: Column, texts: list[str], codes: Integers) -> str:
    """Day or month first, as shown by the dates that can be read in only one way."""
    numeric = [text if YEAR_LAST.fullmatch(text) else "" for text in texts]
    by_day, by_month = (
        np.array([_or_none(ordinal_of(text, order)) for text in numeric])
        for order in DATE_FORMATS[:2]
    )
    only_day = (by_day != _NONE) & (by_month == _NONE)
    only_month = (by_month != _NONE) & (by_day == _NONE)
    choice = " or ".join(table.options.setting("date_format", f) for f in DATE_FORMATS[:2])
    if only_day.any() and only_month.any():
        rarer = min(only_day[codes], only_month[codes], key=lambda rows: int(rows.sum()))
        problem = f"has day and month in another order than other rows; correct it, or say {choice}"
        raise table.fault(column, rarer, problem, *_orders(texts[codes[rarer.argmax()]]))
    if only_month.any():
        return "month-first"
    # Nobody writes the month first with points.
    open_ended = (by_day != by_month) & np.array(["." not in text for text in numeric])
    if open_ended.any() and not only_day.any():
        rows, problem = open_ended[codes], f"could be day or month first; say {choice}"
        raise table.fault(column, rows, problem, *_orders(texts[codes[rows.argmax()]]))
    return "day-first"


def _orders(text: str) -> list[Choice]:
    """Each with the day that it makes of `text`, if any."""
    choices = []
    for order in DATE_FORMATS[:2]:
        label = order.replace("-", " ").capitalize()
        if (number := ordinal_of(text, order)) is not None:
            day = datetime.date.fromordinal(number)
            label += f": {day.day} {day:%B %Y}"
        choices.append(Choice(label, {"date_format": order}))
    return choices
